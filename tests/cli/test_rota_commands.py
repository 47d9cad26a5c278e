"""Leave, ties, leavers and the weekly drill, at the command line. It runs on the real clock."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from bot.clock import Clock
from bot.errors import Problem
from bot.operations.doctor import ladder

pytestmark = pytest.mark.one_database


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def listed(run, monkeypatch):
    monkeypatch.setenv("QIDSBOT_BOT_USERNAME", "test_bot")
    run("team", "add", "North")
    for name, *options in (("Ann",), ("Bo", "--team", "North"), ("Bo", "--level", 2)):
        run("contact", "add", name, "--notify", "json://127.0.0.1:9/", *options)
    return lambda *words: json.loads(run(*words, "--json").stdout)


def day(days):
    return f"{datetime.now(UTC) + timedelta(days):%Y-%m-%d}"


def test_leave_is_entered_listed_and_cancelled_and_everything_agrees_on_it(run, listed, clinic):
    def leave_findings():
        with clinic.reading() as work:
            return [found.message for found in ladder.teams(work) if found.check == "leave"]

    assert (
        "covered by Bo" in run("contact", "away", "ann", "--from", day(-1), "--until", day(5), "--cover", "Bo").stdout
    )
    now = [(row["on_duty"], row["away"], row["covering_for"]) for row in listed("contact", "list")]
    assert now == [(False, True, []), (True, False, ["Ann"]), (True, False, [])]
    assert listed("team", "rota")[0]["on_call"][0] == {"level": 1, "contact": "Bo", "covering_for": "Ann"}
    assert leave_findings() == []

    swap = run("contact", "away", "3", "--from", f"{day(3)} 18:00", "--until", f"{day(3)} 22:00")
    assert "It leaves a gap with nobody on call" in swap.stderr
    assert [row["gap"] for row in listed("team", "rota")] == [False, True, False, False]
    assert "GAP" in run("team", "rota").stdout and "18:00 to 22:00" in leave_findings()[0]
    assert [row["contact"] for row in listed("contact", "leave")] == ["Ann", "Bo"]
    for number in (1, 2):
        run("contact", "cancel-leave", number)
    assert "No leave" in run("contact", "leave").stdout
    with pytest.raises(Problem, match="no leave 1"):
        run("contact", "cancel-leave", 1)
    with pytest.raises(Problem, match="must be a contact on Care team"):
        run("contact", "away", "Ann", "--from", day(1), "--until", day(1), "--cover", 2)


def test_a_leaver_comes_off_every_team(run, listed):
    run("user", "add", "bo", "--link")
    for contact in (1, 2):
        run("contact", "tie", contact, "bo")
    run("contact", "untie", "Ann")
    run("contact", "tie", 3, "bo")
    assert [row["account"] for row in listed("contact", "list")] == [None, "bo", "bo"]
    assert "Nobody on North can be alerted now" in run("user", "remove", "bo", "--hand-to", "Ann").stderr
    assert [row["contact"] for row in listed("contact", "list")] == ["Ann"] and listed("user", "list")[0]["disabled"]


def test_a_weekly_drill_is_set_and_stopped(run, listed):
    assert "No admin would be sent word" in run("team", "weekly-drill", "North", "--day", "mon", "--time", "9").stderr
    assert [row["weekly_drill"] for row in listed("team", "list")] == [None, "Monday 09:00"]
    for words, message in (
        (["--day", "mon"], "a time of day"),
        ([], "either"),
        (["--day", "x", "--time", "9"], "not a day"),
    ):
        with pytest.raises(Problem, match=message):
            run("team", "weekly-drill", "North", *words)
    run("team", "weekly-drill", "North", "--off")
    assert listed("team", "list")[1]["weekly_drill"] is None
