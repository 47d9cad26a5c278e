"""Whom, and which days, a report covers."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, SQLColumnExpression, and_, true

from bot.care.alerting.teams import find_team
from bot.care.clinic import Work
from bot.errors import Problem

YEARS = range(1900, 3000)


@dataclass(frozen=True)
class Filters:
    team_ids: tuple[int, ...] | None = None
    """None is every team. An empty tuple is no team, which is all that someone who is in none may see."""
    since: date | None = None
    until: date | None = None
    """Both days are included, as they fall in the clinic's time zone."""

    def __post_init__(self) -> None:
        for field, day in (("since", self.since), ("until", self.until)):
            if day and day.year not in YEARS:
                raise Problem(f"The year in {day} must be from {YEARS[0]} to {YEARS[-1]}.", field)
        if self.since and self.until and self.since > self.until:
            raise Problem(f"The first day, {self.since}, is after the last, {self.until}.", "since")

    def in_teams(self, team_id: SQLColumnExpression[int]) -> ColumnElement[bool]:
        return true() if self.team_ids is None else team_id.in_(self.team_ids)

    def period(self, zone: ZoneInfo) -> "Period":
        start = datetime.combine(self.since, time(), zone) if self.since else None
        end = datetime.combine(self.until + timedelta(days=1), time(), zone) if self.until else None
        return Period(zone, start, end)


@dataclass(frozen=True)
class Period:
    zone: ZoneInfo
    start: datetime | None
    end: datetime | None
    """The first moment that is left out."""

    def not_after(self, moment: SQLColumnExpression[datetime | None]) -> ColumnElement[bool]:
        return moment < self.end if self.end else true()

    def holds(self, moment: SQLColumnExpression[datetime]) -> ColumnElement[bool]:
        return and_(moment >= self.start if self.start else true(), self.not_after(moment))


def read_filters(work: Work, teams: Iterable[str] = (), since: str | None = None, until: str | None = None) -> Filters:
    """From what someone typed: team names, and dates that may be blank."""
    team_ids = sorted({find_team(work, name).id for name in teams if name.strip()})
    return Filters(tuple(team_ids) or None, _read_day(since, "since"), _read_day(until, "until"))


def _read_day(text: str | None, field: str) -> date | None:
    if not text or not text.strip():
        return None
    with suppress(ValueError):
        return date.fromisoformat(text.strip())
    raise Problem(f"“{text}” is not a date. Write the year, month and day, as in 2027-01-31.", field)
