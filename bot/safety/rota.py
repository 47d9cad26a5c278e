"""Who is on call at a moment, given everyone's hours and leave.

Each contact has one place on the ladder: a level, during their hours. While they are away, their cover holds it as
well as their own. Leave and a one-off swap differ only in length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from itertools import groupby, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from bot.safety.hours import Shift, on_duty

_CLOCKS_CHANGE_ON = timedelta(minutes=15)


@dataclass(frozen=True)
class Away:
    start: datetime
    end: datetime
    cover_id: int | None = None


@dataclass(frozen=True)
class Member:
    id: int
    level: int
    zone: ZoneInfo
    shifts: Sequence[Shift] | None = None
    """None is always."""
    away: Sequence[Away] = ()

    def away_at(self, now: datetime) -> list[Away]:
        return [away for away in self.away if away.start <= now < away.end]


class Place(NamedTuple):
    level: int
    holder_id: int
    usual_id: int
    """Whose place it is. Another than the holder, if it is being covered."""


class Stretch(NamedTuple):
    start: datetime
    end: datetime
    places: list[Place]


def on_call(team: Sequence[Member], now: datetime) -> list[Place]:
    by_id = {member.id: member for member in team}
    working = (each for each in team if each.shifts is None or on_duty(list(each.shifts), now.astimezone(each.zone)))
    return sorted(Place(each.level, holder, each.id) for each in working for holder in _holders(by_id, each, now))


def stretches(team: Sequence[Member], start: datetime, end: datetime) -> list[Stretch]:
    """The time from start to end, cut wherever who is on call changes."""
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    cuts = sorted({start, end, *(moment for moment in _possible_changes(team, start, end) if start < moment < end)})
    runs = ((places, list(run)) for places, run in groupby(pairwise(cuts), lambda span: on_call(team, span[0])))
    return [Stretch(run[0][0], run[-1][1], places) for places, run in runs]


def gaps(team: Sequence[Member], dependable: set[int], start: datetime, end: datetime) -> list[Stretch]:
    """When nobody who would get a page is on call."""
    runs = groupby(stretches(team, start, end), lambda each: any(one.holder_id in dependable for one in each.places))
    return [Stretch(run[0].start, run[-1].end, []) for run in (list(run) for covered, run in runs if not covered)]


def _holders(team: dict[int, Member], usual: Member, now: datetime) -> Iterator[int]:
    """Every cover named for this moment. One who is away passes it on to theirs, and nobody who is away holds it."""
    asked = [usual.id]
    for member in (team[id] for id in asked):
        if not (absences := member.away_at(now)):
            yield member.id
        for away in absences:
            if away.cover_id is not None and away.cover_id in team and away.cover_id not in asked:
                asked.append(away.cover_id)


def _possible_changes(team: Sequence[Member], start: datetime, end: datetime) -> Iterator[datetime]:
    for member in team:
        yield from (moment for away in member.away for moment in (away.start, away.end))
        edges = {
            minute % (24 * 60) for each in member.shifts or () for minute in (each.start, each.start + each.length)
        }
        for day in (start.date() + timedelta(days) for days in range(-1, (end - start).days + 3)):
            for clock in (time(*divmod(minute, 60), fold=fold) for minute in edges for fold in (0, 1)):
                yield datetime.combine(day, clock, member.zone).astimezone(UTC)
    # A shift that begins or ends in an hour that is skipped or repeated also does so as the clocks change.
    first = start.replace(minute=0, second=0, microsecond=0)
    marks = [first + step * _CLOCKS_CHANGE_ON for step in range((end - first) // _CLOCKS_CHANGE_ON + 1)]
    for zone in {member.zone for member in team if member.shifts}:
        offsets = pairwise((mark, mark.astimezone(zone).utcoffset()) for mark in marks)
        yield from (mark for (_, before), (mark, after) in offsets if before != after)
