"""A drill that runs by itself, and what follows one that fails."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from bot.access import account_actions
from bot.care.actions import contacts, teams
from bot.care.actor import at_command_line
from bot.operations.doctor import ladder
from bot.store.tables import Outgoing, Team
from tests.support.story import counts, everything

OPERATOR = at_command_line()
TEAM = 1
TUESDAY = datetime(2027, 1, 5, 16, tzinfo=UTC)
pytestmark = pytest.mark.settings(timezone="America/Chicago")


def drill_findings(clinic):
    with clinic.reading() as work:
        return [(found.status, found.message) for found in ladder.teams(work) if found.check == "drill"]


@pytest.mark.both_databases
async def test_it_runs_once_a_week_and_once_after_downtime(story):
    nurse = await story.contact()
    story.do(teams.set_weekly_drill, OPERATOR, TEAM, "tue", "10:00")
    for moment, drills in (
        (TUESDAY - timedelta(minutes=1), 0),
        (TUESDAY, 1),
        (TUESDAY - timedelta(hours=1), 1),
        (TUESDAY, 1),
        # A Monday, after three missed weeks. The next day's would tread on it.
        (TUESDAY + timedelta(days=27), 2),
        (TUESDAY + timedelta(days=28), 2),
        (TUESDAY + timedelta(days=35), 3),
    ):
        await story.skip_to(moment)
        assert counts(nurse) == [drills], moment
        if nurse.keyboards:
            await story.press(nurse, "Acknowledge")
    story.do(teams.set_weekly_drill, OPERATOR, TEAM, "", "")
    await story.skip(days=14)
    assert counts(nurse) == [3]


@pytest.mark.parametrize(
    ("time", "due", "then"),
    [
        ("02:30", datetime(2027, 3, 14, 8, 30, tzinfo=UTC), datetime(2027, 3, 21, 7, 30, tzinfo=UTC)),
        ("01:30", datetime(2027, 11, 7, 6, 30, tzinfo=UTC), datetime(2027, 11, 14, 7, 30, tzinfo=UTC)),
    ],
)
async def test_a_time_that_the_clocks_skip_or_repeat_has_one_drill(story, time, due, then):
    await story.skip_to(due - timedelta(days=1))
    story.do(teams.set_weekly_drill, OPERATOR, TEAM, "sun", time)
    assert story.rows(Team)[0].next_drill_at == due
    for moment in (due, due + timedelta(hours=1)):
        await story.skip_to(moment)
    assert [drill.raised_at - due < timedelta(hours=1) for drill in story.alerts()] == [True]
    assert story.rows(Team)[0].next_drill_at == then


async def test_a_clock_that_ran_a_year_ahead_does_not_put_off_the_drills(story):
    story.do(teams.set_weekly_drill, OPERATOR, TEAM, "tue", "10:00")
    for days in (365, -365):
        story.clock.step(timedelta(days))
        await story.service.timetable.sweep_now()
    await story.skip(hours=1)
    assert story.rows(Team)[0].next_drill_at == TUESDAY + timedelta(weeks=1) and len(story.alerts()) == 1


async def test_a_failure_reaches_an_admin_once_by_each_way_and_stands_until_a_drill_succeeds(story):
    nurse = await story.contact()
    office = story.do(teams.add, OPERATOR, "Office")
    admin = await story.contact("Ada", team="Office", urls=["json://127.0.0.1:9/"])
    story.do(teams.set_weekly_drill, OPERATOR, TEAM, "tue", "10:00")
    assert any("no admin is sent word" in message for _, message in drill_findings(story.clinic))
    for username, role, team_id, contact_id in (("kim", "coordinator", TEAM, 1), ("ada", "admin", office.id, 2)):
        user = story.do(account_actions.add, OPERATOR, username, username, role, [team_id], "hash")
        story.do(contacts.tie, OPERATOR, team_id, contact_id, user.id)

    await story.skip_to(TUESDAY)
    await story.skip(minutes=14)
    assert "failed" not in everything(admin)
    await story.skip(minutes=1)
    assert everything(admin).count("The drill of Care team failed") == 1 and "failed" not in everything(nurse)
    assert [row.content["title"] for row in story.rows(Outgoing)] == ["The drill of Care team failed"]
    said = "The last drill of Care team failed, on 2027-01-05. Nobody acknowledged it."
    assert drill_findings(story.clinic)[0] == ("failure", said)

    await story.skip(days=7)
    await story.press(nurse, "Acknowledge")
    assert drill_findings(story.clinic)[0][0] == "ok"


async def test_a_drill_that_reached_nobody_does_not_arrive_later_and_doctor_says_that_it_failed(story, qidsbot, api):
    link = story.contact_link("Nurse")
    story.do(teams.drill, OPERATOR, TEAM)
    nurse = await story.open(link)
    await story.skip(minutes=5)
    assert "DRILL" not in everything(nurse)
    done = await asyncio.to_thread(qidsbot.run, "doctor", telegram_token=api.token, telegram_api_url=api.url)
    printed = " ".join(done.stdout.split())
    assert "The last drill of Care team failed, on 2027-01-04. It reached nobody." in printed
    assert done.returncode == 1 and "Nothing found that endangers" not in printed
