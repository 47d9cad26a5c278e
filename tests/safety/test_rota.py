"""Who is on call, and hours as people pick them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.safety.hours import on_duty, patterns_of, read_hours, write_hours
from bot.safety.ladder import Responder, next_rung
from bot.safety.rota import Away, Member, gaps, on_call, stretches

NOW = datetime(2027, 1, 4, 12, tzinfo=UTC)
DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)
ANN, BO, CY, GONE = 1, 2, 3, 9
HOURS = [
    "mon-fri 9-17",
    "22:00-06:00",
    "sat, sun",
    "fri-mon 1:30-2:30; we",
    "sun 24-8",
    "tue 08:00-08:00",
    "daily 0-24",
]


def team(**covers):
    """Ann, Bo and Cy, on levels 1 to 3. `ann=[BO]` is one absence, with Bo as its cover."""
    return [
        Member(id, id, ZoneInfo("UTC"), away=[Away(NOW, NOW + DAY, cover) for cover in covers.get(name, [])])
        for id, name in enumerate(("ann", "bo", "cy"), 1)
    ]


@pytest.mark.parametrize(
    ("covers", "held"),
    [
        ({"ann": [None]}, [(2, BO), (3, CY)]),
        ({"ann": [CY]}, [(1, CY), (2, BO), (3, CY)]),
        ({"ann": [GONE]}, [(2, BO), (3, CY)]),
        ({"ann": [BO], "bo": [None]}, [(3, CY)]),
        ({"ann": [BO], "bo": [CY]}, [(1, CY), (2, CY), (3, CY)]),
        ({"ann": [BO], "bo": [ANN]}, [(3, CY)]),
        ({"ann": [BO, None, CY, BO]}, [(1, BO), (1, CY), (2, BO), (3, CY)]),
        ({"ann": [BO], "bo": [CY], "cy": [ANN]}, []),
    ],
)
def test_a_cover_holds_the_place_and_nobody_who_is_away_holds_any(covers, held):
    assert [place[:2] for place in on_call(team(**covers), NOW)] == held
    for outside in (NOW - MINUTE, NOW + DAY):
        assert [place[:2] for place in on_call(team(**covers), outside)] == [(1, ANN), (2, BO), (3, CY)]


def test_a_cover_takes_the_hours_on_the_clock_of_whoever_is_away():
    ann = Member(ANN, 1, ZoneInfo("Asia/Tokyo"), read_hours("9-17"), [Away(NOW, NOW + DAY, BO)])
    bo = Member(BO, 2, ZoneInfo("UTC"), read_hours("sun"))
    found = gaps([ann, bo], {ANN, BO}, NOW, NOW + DAY)
    assert [(gap.start.hour, gap.end.hour) for gap in found] == [(12, 0), (8, 12)]
    assert gaps([ann, bo], {ANN}, NOW, NOW + DAY) == [(NOW, NOW + DAY, [])]


def test_someone_on_two_levels_is_told_at_each():
    both, top = Responder(BO, 1, True, True, True, higher_levels=(2,)), Responder(CY, 3, True, True, True)
    rungs = [next_rung([both, top], reached, [BO] if reached else []) for reached in range(3)]
    assert [(rung.level, rung.tell) for rung in rungs] == [(1, [both]), (2, [both]), (3, [top])]


CHANGES = [
    ("America/Chicago", 3, 13),
    ("America/Chicago", 11, 6),
    ("Australia/Lord_Howe", 4, 2),
    ("America/Santiago", 9, 4),
]


@settings(max_examples=12)
@given(
    st.sampled_from(CHANGES),
    st.lists(st.sampled_from([*HOURS, "1:45-2:15", "2:30-1:10", "0:30-1"]), min_size=2, max_size=2),
)
def test_the_stretches_agree_with_every_minute_as_the_clocks_change(change, hours):
    zone, month, day = change
    start = datetime(2027, month, day, tzinfo=UTC)
    away = [Away(start + 700 * MINUTE, start + 1900 * MINUTE, BO)]
    members = [
        Member(ANN, 1, ZoneInfo(zone), read_hours(hours[0]), away),
        Member(BO, 2, ZoneInfo(zone), read_hours(hours[1])),
    ]
    found = stretches(members, start, start + 2 * DAY)
    by_minute = [each.places for each in found for _ in range((each.end - each.start) // MINUTE)]
    assert by_minute == [on_call(members, start + minute * MINUTE) for minute in range(2 * 24 * 60)]


@pytest.mark.parametrize("hours", HOURS)
def test_hours_mean_the_same_once_picked_and_written_again(hours):
    before, after = read_hours(hours), read_hours(write_hours(patterns_of(hours)))
    week = [NOW + step * 30 * MINUTE for step in range(7 * 48)]
    assert [on_duty(after, moment) for moment in week] == [on_duty(before, moment) for moment in week]
