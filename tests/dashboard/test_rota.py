"""Leave, hours, ties and the weekly drill, on the team's pages. It is Monday 4 January 2027, 16:00 UTC."""

import re

import pytest

from bot.care.actions import teams as team_actions
from bot.care.actor import at_command_line
from bot.care.alerting import alerts, teams
from bot.safety.rules import AlertKind
from bot.store.tables import Absence, Alert, Contact, User
from tests.dashboard.support import enrol, rows

pytestmark = pytest.mark.one_database
ANN = "/teams/1/contacts/1"


@pytest.fixture(autouse=True)
def ladder(clinic):
    with clinic.writing() as work:
        for name, level, hours in (("Ann", 1, ""), ("Bo", 2, "mon-fri 9-17")):
            contact = teams.add_contact(work, teams.find_team(work, None), name, level, hours)
            teams.add_channel(work, contact, "json://127.0.0.1:9/")


def as_a_browser_sends(page):
    """The contact's form, untouched."""
    sent = {}
    for tag in re.findall(r"<input[^>]*>", page.html.partition("Save the contact")[0]):
        name, value = (re.search(rf' {part}="([^"]*)"', tag)[1] for part in ("name", "value"))
        if name != "csrf" and (" checked" in tag or not re.search('type="(radio|checkbox)"', tag)):
            sent.setdefault(name, []).append(value)
    return sent


async def test_leave_shows_in_the_two_weeks_with_its_gaps_until_it_is_cancelled(member, clinic):
    browser, dates = member(), {"from": "2027-01-08", "until": "2027-01-09"}
    assert "No gaps" in await browser.open("/teams/1")
    page = await browser.send_form("/teams/1/leave/new", contact="1", **dates)
    assert "Ann is away Fri 8 Jan to Sat 9 Jan. It leaves a gap" in page and "2 gaps" in page
    assert "Sat 9 Jan All day Gap: everyone would be told" in page
    assert "No gaps" in await browser.send_form("/teams/1/leave/1/cancel")

    page = await browser.send_form("/teams/1/leave/new", contact="1", cover="2", from_time="18:00", **dates)
    assert "No gaps" in page and "18:00–24:00 Level 1 Bo for Ann" in page and "Covered by Bo" in page
    page = await browser.send_form("/teams/1/leave/new", contact="2", **dates)
    assert "Bo was to cover Ann then. That passes to nobody." in page
    refused = await browser.send_form("/teams/1/leave/new", contact="1", cover="1", **dates)
    assert "own cover" in refused.error("cover") and refused.value("from") == "2027-01-08"
    assert len(rows(clinic, Absence)) == 2


@pytest.mark.parametrize("hours", [None, "MON – fri 9-17;sa,su 22:00-6", "sun 24-8", "daily", "tue 8-8; tu 0-24; 7-9"])
async def test_stored_hours_open_in_the_picker_and_are_saved_unchanged(member, clinic, hours):
    browser = member()
    await browser.send_form(ANN, name="Ann", level="1", hours=hours or "")
    sent = as_a_browser_sends(await browser.open(ANN))
    assert "hours" not in sent and "is saved" in await browser.send_form(ANN, **sent)
    assert rows(clinic, Contact)[0].hours == hours


async def test_shifts_are_picked(member, clinic):
    browser = member()
    sent = as_a_browser_sends(await browser.open(ANN)) | {"on_call": "shifts"}
    assert "at least one shift" in (await browser.send_form(ANN, **sent)).error("shift-1")
    sent |= {"shift-1": ["0", "1", "2", "4"], "shift-1-start": "22:00", "shift-2": "6"}
    refused = await browser.send_form(ANN, **sent)
    assert "both its times" in refused.error("shift-1")
    sent = as_a_browser_sends(refused) | {"shift-1-end": "06:00"}
    assert "Tick the days" in (await browser.send_form(ANN, **sent | {"shift-3-end": "09:00"})).error("shift-3")
    await browser.send_form(ANN, **sent)
    assert rows(clinic, Contact)[0].hours == "mon-wed, fri 22:00-06:00; sun"
    await browser.send_form(ANN, **sent | {"shift-1": []})
    assert rows(clinic, Contact)[0].hours == "sun"


async def test_an_admin_ties_a_contact_and_removes_the_leaver_in_one_step(member, clinic):
    admin, ann = member("admin"), member(username="ann")
    assert "is tied to that account" in await admin.send_form(f"{ANN}/account", account=ann.user_id)
    twice = await admin.send_form("/teams/1/contacts/2/account", account=ann.user_id)
    assert "already tied to Ann" in twice.error("account")
    with clinic.writing() as work:
        alerts.raise_alert(work, enrol(work, "P-1"), AlertKind.HELP)
    await ann.send_form("/alerts/1/acknowledge")
    assert "Hand their 1 open alert to The ladder, at once Bo" in await admin.open(f"/users/{ann.user_id}")
    assert "off the ladder of Care team" in await admin.send_form(f"/users/{ann.user_id}/remove", to="2")
    assert not await ann.is_signed_in() and rows(clinic, Contact)[0].removed_at
    assert "handing this over to Bo" in await admin.open("/alerts/1") and rows(clinic, Alert)[0].status == "open"
    assert "your own account" in await admin.send_form(f"/users/{admin.user_id}/remove")
    assert rows(clinic, User)[0].disabled_at is None


async def test_the_weekly_drill_is_set_and_a_failure_is_on_every_page_of_those_concerned(member, clinic):
    browser = member()
    page = await browser.send_form("/teams/1/weekly-drill", day="tuesday", time="10:00")
    assert "Every Tuesday 10:00. The next is on 5 Jan, 10:00" in page
    assert "It is off" in await browser.send_form("/teams/1/weekly-drill", day="", time="10:00")
    clinic.do(team_actions.drill, at_command_line(), clinic.do(teams.add_team, "North").id)
    assert "The last drill of North failed" in await member("admin").open("/")
    assert "last drill" not in await browser.open("/")
