"""A patient's regular slot, on their own wall clock."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from bot.errors import Problem
from bot.weekdays import DAYS

INTERVALS = (1, 2, 4)
SUGGESTED_TIME = time(10)

GAP_AFTER_CHECKIN = timedelta(days=4)
GAP_AFTER_LATE_PROMPT = timedelta(days=2)


@dataclass(frozen=True)
class Schedule:
    zone: ZoneInfo
    day: int
    time: time
    weeks: int = 1

    def first_from(self, moment: datetime) -> datetime:
        """The first slot at or after this moment.

        Each date has exactly one: a time that happens twice is its first occurrence, and a time that the
        clocks skip falls just as far past the change (02:30 becomes 03:30).
        """
        eve = moment.astimezone(self.zone).date() - timedelta(days=1)
        date = eve + timedelta(days=(self.day - eve.weekday()) % 7)
        while (slot := datetime.combine(date, self.time, self.zone).astimezone(UTC)) < moment:
            date += timedelta(weeks=1)
        return slot

    def after_checkin(self, checkin: datetime, now: datetime) -> datetime:
        return self.first_from(max(now, checkin + GAP_AFTER_CHECKIN + timedelta(weeks=self.weeks - 1)))

    def after_prompt(self, due: datetime, now: datetime) -> datetime:
        """Slots that went by during downtime are dropped, and so is one that would tread on a late prompt."""
        while due < now + GAP_AFTER_LATE_PROMPT:
            due = self.first_from(due + timedelta(weeks=self.weeks, days=-3))
        return due


def alternate_is_due(since: datetime, weeks: int, now: datetime) -> bool:
    # Half a week of grace, since people answer some days after they are asked.
    return now - since >= timedelta(weeks=weeks, days=-3.5)


def read_day(text: str) -> int:
    word = text.strip().lower().rstrip(".").removesuffix("s")
    if len(word) >= 2 and (matches := [number for number, day in enumerate(DAYS) if day.startswith(word)]):
        return matches[0]
    raise Problem(f"“{text}” is not a day of the week. Use mon, tue, wed, thu, fri, sat or sun.", "day")


def read_time(text: str) -> time:
    match = re.fullmatch(r"(\d{1,2})(?:[:.h]([0-5]\d)(?::[0-5]\d)?)?\s*(?:([ap])\.?m\.?)?", text.strip().lower())
    if match:
        hour, minute, half = int(match[1]), int(match[2] or 0), match[3]
        if half and 1 <= hour <= 12:
            return time(hour % 12 + (12 if half == "p" else 0), minute)
        if not half and hour < 24:
            return time(hour, minute)
    raise Problem(f"“{text}” is not a time of day. Write it like 09:00 or 18:30.", "time")
