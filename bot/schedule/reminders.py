"""What follows a prompt that nobody answers."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

REMIND_AFTER = (timedelta(days=1), timedelta(days=3))
MISSED_AFTER = timedelta(days=4)
RESUMABLE_FOR = timedelta(hours=24)
WAKING_FROM, WAKING_UNTIL = time(9), time(21)
TEXTS_FROM = time(8)
"""Quiet hours for texts in the US are 21:00 to 08:00."""


def next_waking(moment: datetime, zone: ZoneInfo, morning: time = WAKING_FROM) -> datetime:
    """This moment if it is in waking hours, else the next morning."""
    local = moment.astimezone(zone)
    if morning <= local.time() < WAKING_UNTIL:
        return moment
    date = local.date() + timedelta(days=local.time() >= WAKING_UNTIL)
    return datetime.combine(date, morning, zone).astimezone(UTC)


def reminders_due(sent_at: datetime, now: datetime) -> int:
    return sum(now >= sent_at + wait for wait in REMIND_AFTER)


def next_step(sent_at: datetime, reminders: int, now: datetime, zone: ZoneInfo) -> datetime:
    """When the next reminder goes out or, with none left, the check-in counts as missed."""
    missed_at = sent_at + MISSED_AFTER
    if reminders >= len(REMIND_AFTER):
        return missed_at
    return min(next_waking(max(now, sent_at + REMIND_AFTER[reminders]), zone), missed_at)
