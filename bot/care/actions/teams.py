"""Setting up a care team, and trying its ladder."""

from typing import NamedTuple

from bot.care.actor import ADMINS, ORGANISERS, Actor
from bot.care.alerting import alerts, teams, weekly_drill
from bot.care.clinic import Work
from bot.store.tables import Membership, Team

DRILL_WAIT_SECONDS = 60


class Drill(NamedTuple):
    alert_id: int
    is_new: bool


def add(work: Work, actor: Actor, name: str, phone: str = "", escalate_after: str = "") -> Team:
    """Whoever adds it from an account is on it."""
    actor.require(ADMINS)
    team = teams.add_team(work, name, phone, escalate_after)
    if actor.user_id:
        work.session.add(Membership(user_id=actor.user_id, team_id=team.id))
    work.audit(actor.id, "added a team", detail=f"team {team.id}")
    return team


def change(
    work: Work, actor: Actor, team_id: int, name: str | None, phone: str | None, escalate_after: str | None
) -> Team:
    team = actor.team(work, team_id, ORGANISERS)
    teams.update_team(work, team, name, phone, escalate_after)
    work.audit(actor.id, "changed a team", detail=f"team {team.id}")
    return team


def drill(work: Work, actor: Actor, team_id: int, wait_seconds: int = DRILL_WAIT_SECONDS) -> Drill:
    """A team has one at a time, so this may be the one that is running already."""
    team = actor.team(work, team_id, ORGANISERS)
    if running_id := weekly_drill.running(work, team):
        return Drill(running_id, is_new=False)
    started = alerts.start_drill(work, team, wait_seconds)
    work.audit(actor.id, "ran a drill", detail=f"alert {started.id}")
    return Drill(started.id, is_new=True)


def set_weekly_drill(work: Work, actor: Actor, team_id: int, day: str, time: str) -> Team:
    """A blank day turns it off."""
    team = actor.team(work, team_id, ORGANISERS)
    weekly_drill.set_time(work, team, day, time)
    work.audit(
        actor.id, "set a weekly drill" if team.next_drill_at else "stopped a weekly drill", detail=f"team {team.id}"
    )
    return team
