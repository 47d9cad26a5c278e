from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bot.errors import Problem
from bot.safety.crisis import crisis_lines
from bot.safety.hours import on_duty, read_hours
from bot.safety.ladder import Responder, next_rung
from bot.wording.phrasebook import Phrasebook

TEAMS = st.lists(st.tuples(st.integers(1, 4), st.booleans(), st.integers(0, 2)), max_size=6).map(
    lambda rows: [Responder(id, level, duty, reach > 0, reach > 1) for id, (level, duty, reach) in enumerate(rows)]
)


@given(TEAMS)
def test_every_step_tells_someone_dependable_if_there_is_anyone_and_in_the_end_all_on_duty(team):
    level, told = 0, set()
    for _ in range(5):
        rung = next_rung(team, level, told)
        assert bool(rung.tell) == any(responder.reachable for responder in team)
        assert any(responder.dependable for responder in rung.tell) == any(responder.dependable for responder in team)
        assert rung.level >= level
        level, told = rung.level, told | {responder.id for responder in rung.tell}
    assert told >= {responder.id for responder in team if responder.on_duty and responder.reachable}


@pytest.mark.parametrize(
    ("hours", "on", "off"),
    [
        ("Mon - Fri 9:00 – 17:00", ["4 09:00", "8 16:59"], ["4 08:59", "4 17:00", "9 12:00"]),
        ("sun 22:00-06:00", ["10 22:00", "4 05:59"], ["10 05:00", "4 06:00"]),
        ("fri-mon", ["8 00:00", "4 23:59"], ["5 00:00"]),
        ("tue, thu 8-12; sat 0-24", ["5 08:00", "7 11:00", "9 23:59"], ["6 09:00", "10 00:00"]),
        ("17:00-09:00", ["6 03:00", "6 18:00"], ["6 12:00"]),
    ],
)
def test_on_call_hours(hours, on, off):
    """By day of January 2027, whose 4th is a Monday."""
    moments = [datetime.strptime(f"2027-01-{text}", "%Y-%m-%d %H:%M").replace(tzinfo=UTC) for text in on + off]
    assert [on_duty(read_hours(hours), moment) for moment in moments] == [True] * len(on) + [False] * len(off)


@pytest.mark.parametrize("hours", ["weekdays", "mon 9", "mon 25:00-26:00", "mon-", ";", "9:75-10", ","])
def test_unreadable_hours_are_refused(hours):
    with pytest.raises(Problem, match="Write them like"):
        read_hours(hours)


@pytest.mark.parametrize(
    ("country", "line", "emergency"),
    [
        ("US", "988", "911"),
        ("CA", "988", "911"),
        ("GB", "116 123", "999"),
        ("IE", "1800 247 247", "112"),
        ("AU", "13 11 14", "000"),
        ("NZ", "1737", "111"),
        ("FR", "findahelpline.com", "local emergency"),
        (None, "findahelpline.com", "local emergency"),
    ],
)
def test_crisis_lines(country, line, emergency):
    text = crisis_lines(Phrasebook(), country)
    assert line in text and emergency in text


def test_a_clinic_can_replace_the_helplines():
    text = crisis_lines(Phrasebook(), "US", "Call <3114>; Text HOME", "555-0100")
    assert "• Call &lt;3114&gt;\n• Text HOME\n• Your care team: 555-0100" in text and "988" not in text
