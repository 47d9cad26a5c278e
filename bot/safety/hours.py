"""On-call hours, written like "mon-fri 09:00-17:00; sat 22:00-06:00"."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import groupby

from bot.errors import Problem
from bot.weekdays import DAYS

_DAY = 24 * 60
_WEEK = 7 * _DAY
_SHIFT = re.compile(r"(?P<days>[a-z, -]*?)\s*(?:(?P<start>\d{1,2}(?::\d\d)?)-(?P<end>\d{1,2}(?::\d\d)?))?")


@dataclass(frozen=True)
class Shift:
    start: int
    """Minutes from Monday 00:00."""
    length: int


@dataclass(frozen=True)
class Pattern:
    """The same shift on several days, as people pick it. One that ends as it starts lasts 24 hours."""

    days: tuple[int, ...]
    start: time
    end: time


def read_hours(text: str) -> list[Shift]:
    """Days left out mean every day, and times left out mean all day. A night shift belongs to the day it starts."""
    parts = [part.strip() for part in re.split(r"[;\n]", re.sub(r" *[-–] *", "-", text.lower())) if part.strip()]
    try:
        if shifts := [shift for part in parts for shift in _read_part(part)]:
            return shifts
    except ValueError:
        pass
    raise Problem(f"Cannot read the hours “{text}”. Write them like: mon-fri 09:00-17:00; sat 22:00-06:00", "hours")


def on_duty(shifts: list[Shift], local: datetime) -> bool:
    return any(_minutes_into(shift, local) < shift.length for shift in shifts)


def rest_of_shift(shifts: Iterable[Shift], local: datetime) -> timedelta:
    """On the wall clock. Nothing, unless a shift began before this moment and is still on."""
    under_way = (each.length - gone for each in shifts if 0 < (gone := _minutes_into(each, local)) < each.length)
    return timedelta(minutes=max(under_way, default=0))


def patterns_of(text: str) -> list[Pattern]:
    days: dict[tuple[int, int], set[int]] = {}
    for shift in read_hours(text):
        day, start = divmod(shift.start % _WEEK, _DAY)
        days.setdefault((start, (start + shift.length) % _DAY), set()).add(day)
    return [Pattern(tuple(sorted(on)), *(time(*divmod(edge, 60)) for edge in edges)) for edges, on in days.items()]


def write_hours(patterns: Iterable[Pattern]) -> str:
    return "; ".join(map(_write_part, patterns))


def _minutes_into(shift: Shift, local: datetime) -> int:
    return (local.weekday() * _DAY + local.hour * 60 + local.minute - shift.start) % _WEEK


def _write_part(pattern: Pattern) -> str:
    runs = groupby(enumerate(pattern.days), lambda numbered: numbered[1] - numbered[0])
    names = ([DAYS[day][:3] for _, day in run] for _, run in runs)
    days = ", ".join("-".join(dict.fromkeys((run[0], run[-1]))) for run in names)
    return days if pattern.start == pattern.end == time() else f"{days} {pattern.start:%H:%M}-{pattern.end:%H:%M}"


def _read_part(part: str) -> list[Shift]:
    match = _SHIFT.fullmatch(part)
    if not match:
        raise ValueError(part)
    start, end = (_minutes(match["start"]), _minutes(match["end"])) if match["start"] else (0, 0)
    length = (end - start) % _DAY or _DAY
    days: list[int] = []
    for run in (match["days"].replace("daily", "") or "mon-sun").replace(",", " ").split():
        first, dash, last = run.partition("-")
        days += [(_day(first) + step) % 7 for step in range((_day(last if dash else first) - _day(first)) % 7 + 1)]
    return [Shift(day * _DAY + start, length) for day in days]


def _day(word: str) -> int:
    return [len(word) >= 2 and day.startswith(word) for day in DAYS].index(True)


def _minutes(clock: str) -> int:
    hour, _, minute = clock.partition(":")
    minutes = int(hour) * 60 + int(minute or 0)
    if minutes > _DAY or int(minute or 0) > 59:
        raise ValueError(clock)
    return minutes
