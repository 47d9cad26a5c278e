"""The drill that a team runs by itself each week, on the clinic's clock."""

from datetime import datetime
from zoneinfo import ZoneInfo

from sqlalchemy import select

from bot.care.alerting import alerts
from bot.care.clinic import Work
from bot.errors import Problem
from bot.safety.rules import AlertKind
from bot.schedule.slots import GAP_AFTER_LATE_PROMPT, Schedule, read_day, read_time
from bot.store.tables import Alert, AlertStatus, Team
from bot.weekdays import DAYS


def set_time(work: Work, team: Team, day: str, time: str) -> None:
    """With no day there is no weekly drill."""
    if day.strip() and not time.strip():
        raise Problem("Give the drill a time of day.", "time")
    team.drill_day, team.drill_time = (read_day(day), read_time(time)) if day.strip() else (None, None)
    team.next_drill_at = _schedule(work, team).first_from(work.now) if day.strip() else None


def describe(team: Team) -> str | None:
    return None if team.drill_day is None else f"{DAYS[team.drill_day].capitalize()} {team.drill_time:%H:%M}"


def run(work: Work, team: Team) -> None:
    """Once, however many weeks were missed. Nobody is warned of it, so each level has the team's real wait."""
    team.next_drill_at = after_one_now(work, team)
    if running(work, team) is None:
        work.audit("qidsbot", "ran a drill", detail=f"alert {alerts.start_drill(work, team).id}")


def after_one_now(work: Work, team: Team) -> datetime:
    """The next after a drill that ran just now. One that would tread on a late one is left out."""
    return _schedule(work, team).first_from(work.now + GAP_AFTER_LATE_PROMPT)


def running(work: Work, team: Team) -> int | None:
    """The id of its alert."""
    theirs = (Alert.status == AlertStatus.OPEN, Alert.team_id == team.id, Alert.kind == AlertKind.DRILL)
    return work.session.scalar(select(Alert.id).where(*theirs))


def _schedule(work: Work, team: Team) -> Schedule:
    assert team.drill_day is not None and team.drill_time is not None
    return Schedule(ZoneInfo(work.settings.timezone), team.drill_day, team.drill_time)
