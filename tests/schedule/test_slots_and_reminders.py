from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.errors import Problem
from bot.schedule import reminders
from bot.schedule.slots import Schedule, read_day, read_time
from bot.zones import read_zone

ZONES = [
    "America/New_York",
    "Europe/London",
    "Australia/Lord_Howe",
    "America/Nuuk",
    "America/Santiago",
    "Asia/Kathmandu",
]
MOMENTS = st.integers(0, 2 * 365 * 24 * 60).map(
    lambda minutes: datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=minutes)
)


def slots(schedule, start, count):
    due, found = schedule.first_from(start), []
    for _ in range(count):
        found.append(due)
        due = schedule.after_prompt(due, due)
    return found


@pytest.mark.parametrize(
    ("at", "start", "expected"),
    [
        (time(1, 30), "2026-10-24", ["10-25 05:30", "11-01 05:30", "11-08 06:30"]),
        (time(2, 30), "2027-03-06", ["03-07 07:30", "03-14 07:30", "03-21 06:30"]),
    ],
    ids=["01:30 that happens twice", "02:30 that never does"],
)
def test_a_clock_change_gives_one_prompt(at, start, expected):
    schedule = Schedule(ZoneInfo("America/New_York"), 6, at)
    found = slots(schedule, datetime.fromisoformat(start).replace(tzinfo=UTC), 3)
    assert [f"{slot:%m-%d %H:%M}" for slot in found] == expected


@given(st.sampled_from(ZONES), st.integers(0, 6), st.times(), st.sampled_from([1, 2, 4]), MOMENTS)
def test_slots_keep_their_interval_and_their_local_time_all_year(zone, day, at, weeks, start):
    schedule = Schedule(ZoneInfo(zone), day, at.replace(fold=0), weeks)
    found = slots(schedule, start, 53)
    assert all(abs(b - a - timedelta(weeks=weeks)) <= timedelta(hours=1) for a, b in pairwise(found))
    local = [slot.astimezone(schedule.zone) for slot in found]
    off = [slot for slot in local if (slot.weekday(), slot.time()) != (day, at)]
    # Only a time that the clocks skipped may be off, and then the hour before it had another offset.
    assert all(
        (slot.astimezone(UTC) - timedelta(hours=1)).astimezone(schedule.zone).utcoffset() < slot.utcoffset()
        for slot in off
    )


@given(st.sampled_from(ZONES), MOMENTS)
def test_both_reminders_fall_in_waking_hours_before_the_miss(zone, sent):
    zone = ZoneInfo(zone)
    first, second, missed = (reminders.next_step(sent, count, sent, zone) for count in range(3))
    assert sent < first < second < missed == sent + timedelta(days=4)
    assert all(9 <= moment.astimezone(zone).hour < 21 for moment in (first, second))


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (read_day, " Sundays", 6),
        (read_day, "TUES", 1),
        (read_day, "Thurs.", 3),
        (read_time, "9", time(9)),
        (read_time, "09:00:00", time(9)),
        (read_time, "12:30 AM", time(0, 30)),
        (read_time, "6.15pm", time(18, 15)),
        (read_zone, "america/new york", "America/New_York"),
        (read_zone, "Berlin", "Europe/Berlin"),
    ],
)
def test_days_times_and_zones_as_people_write_them(read, text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    ("read", "text", "advice"),
    [
        (read_day, "s", "not a day"),
        (read_day, "1", "not a day"),
        (read_time, "24:00", "not a time"),
        (read_time, "13pm", "not a time"),
        (read_zone, "America/Chicgo", "Did you mean America/Chicago"),
        (read_zone, "EST", "not a time zone"),
        (read_zone, "../../etc/passwd", "not a time zone"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, advice):
    with pytest.raises(Problem, match=advice):
        read(text)
