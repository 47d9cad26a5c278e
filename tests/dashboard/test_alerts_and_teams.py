"""Answering alerts, and keeping the ladders that they climb."""

import asyncio
from datetime import timedelta

import pytest

from bot.care.alerting import alerts, responding, teams
from bot.care.monitoring import reach
from bot.store.tables import Alert, Channel, Contact, Team
from tests.dashboard.support import enrol, hand_in, rows


@pytest.mark.both_databases
async def test_an_alert_is_taken_by_one_person_and_resolved_with_an_outcome(clinic, member):
    clinic.do(lambda work: hand_in(work, enrol(work, "P-1", name="Ana", phone="555-0142"), 9, safety=3))
    browsers = member(), member("clinician")
    pages = await asyncio.gather(*(browser.send_form("/alerts/1/acknowledge") for browser in browsers))
    assert sorted(("You have taken" in page, "has already taken" in page) for page in pages) == [(0, 1), (1, 0)]
    assert "Call Ana on 555-0142" in pages[0] and "item 12, answer 3" in pages[0]
    refused = await browsers[0].send_form("/alerts/1/resolve", note="Half a thought")
    assert "Choose" in refused.error("outcome") and "Half a thought" in refused
    page = await browsers[0].send_form("/alerts/1/resolve", outcome="appointment", note="Seen at 3")
    assert page.all(r'<li class="(\w+)">') == ["raised", "nowhere", "acknowledged", "resolved"]
    late = await browsers[1].send_form("/alerts/1/resolve", outcome="mistake", note="Rang too")
    assert (
        "resolved already" in late and "Urgent visit arranged" in late and "Seen at 3 Kim clinician: Rang too" in late
    )


async def test_time_to_acknowledge_counts_an_overdue_alert_against_the_team(clinic, clock, member, monkeypatch):
    monkeypatch.setattr("bot.dashboard.pages.alerts.PAGE_SIZE", 2)
    for number, minutes in enumerate((2, 4, 30, None), 1):
        clinic.do(lambda work, reference: hand_in(work, enrol(work, reference), 9, safety=2), f"P-{number}")
        clock.advance(timedelta(minutes=minutes or 20))
        if minutes:
            clinic.do(lambda work, id: responding.resolve(work, alerts.lock_alert(work, id), "Noor", "spoke"), number)
    clinic.do(lambda work: hand_in(work, enrol(work, "JUST-NOW"), 9, safety=2))
    clinic.do(
        lambda work: teams.link_contact(
            work, teams.add_contact(work, work.session.get(Team, 1), "Noor"), reach.chat_for(work, 77)
        )
    )
    clinic.do(lambda work: responding.acknowledge(work, alerts.start_drill(work, teams.find_team(work, None)), "Noor"))
    browser = member()
    page = await browser.open("/alerts")
    assert "Alerts 5 in the last 90 days Median 4 min of 3 acknowledged Nine in ten within 30 min" in page
    assert "Within 15 min 50% 2 of 4" in page
    older = await browser.open(page.all(r'rel="next" href="([^"]+)"')[0])
    listed = [each.all(r'class="name"[^>]*>([^<]+)') for each in (page, older)]
    assert listed == [["P-4", "JUST-NOW", "P-3", "P-2"], ["P-4", "JUST-NOW", "P-1"]]
    assert "Drill acknowledged" in await browser.open("/alerts?past=drills")


async def test_a_team_is_set_up_and_drilled_wholly_in_the_dashboard(story, member):
    admin = member("admin")
    team = await admin.send_form("/teams", name="North")
    assert "Cannot be reached" in team and "not a member" not in team
    assert "already" in (await admin.send_form("/teams", name="north")).error("name")
    await admin.send_form("/teams/2", name="North", phone="555-0199", escalate_after="5")

    refused = await admin.send_form("/teams/2/contacts/new", name="Noor", level="1", hours="weekdays")
    assert "Cannot read the hours" in refused.error("hours") and refused.value("name") == "Noor"
    links = await admin.send_form("/teams/2/contacts/new", name="Noor", level="1", hours="sat", timezone="Paris")
    await story.open(links.all(r"data-link>([^<]*)")[0])
    assert "Nobody on duty" in await admin.open("/teams")
    links = await admin.send_form("/teams/2/contacts/new", name="Omar", level="2")
    assert "Not linked" in await admin.open("/teams/2") and "startgroup=" in links
    omar = await story.open(links.all(r"data-link>([^<]*)")[0])
    page = await admin.open("/teams/2")
    assert "Covered now" in page and "After 5 min" in page and "sat (Europe/Paris) · Telegram Off duty" in page

    for _ in range(2):
        await admin.send_form("/teams/2/drill")
    await story.settled()
    await story.press(omar, "Acknowledge")
    timeline = await admin.open("/alerts/1/drill")
    for step in ("Passed over Noor", "Sent to Omar by Telegram", "Drill acknowledged. By Omar"):
        assert step in timeline
    assert len(rows(story.clinic, Alert)) == 1


async def test_a_contact_is_changed_given_a_channel_and_removed(clinic, member):
    admin, contact = member("admin"), "/teams/1/contacts/1"
    await admin.send_form("/teams/1/contacts/new", name="Noor", level="1")
    assert "1 to 9" in (await admin.send_form(contact, name="Noor", level="0")).error("level")
    assert "Level 3 Noor K" in await admin.send_form(contact, name="Noor K", level="3")
    assert "Apprise URL" in (await admin.send_form(f"{contact}/channels", url="noor@example.org")).error("url")
    page = await admin.send_form(f"{contact}/channels", url="json://user:hunter2@127.0.0.1:9/page")
    assert "Webhook channel 1" in page and "Reachable now" in page and "hunter2" not in page.html
    await admin.send_form(f"{contact}/channels/1/remove")
    assert rows(clinic, Channel) == []
    assert "No contacts yet" in await admin.send_form(f"{contact}/remove")
    assert rows(clinic, Contact)[0].removed_at


@pytest.mark.one_database
async def test_a_contact_cannot_be_reached_through_ones_own_teams_address(clinic, member):
    clinic.do(lambda work: teams.add_contact(work, teams.add_team(work, "North"), "Noor"))
    assert (await member().send_form("/teams/1/contacts/1/invite")).status == 404


@pytest.mark.one_database
@pytest.mark.settings(bot_username=None)
async def test_before_telegram_has_answered_a_contact_is_still_added(member):
    admin = member("admin")
    assert "The contact is added" in await admin.send_form("/teams/1/contacts/new", name="Noor", level="1")
    assert "username is not known yet" in await admin.send_form("/teams/1/contacts/1/invite")


async def test_a_failing_chat_or_channel_shows_its_reason_on_the_teams_pages(clinic, member):
    with clinic.writing() as work:
        nurse = teams.add_contact(work, teams.find_team(work, None), "Nurse")
        nurse.chat = reach.chat_for(work, 8_000_000_777)
        nurse.channels.append(Channel(kind="E-mail", url="json://127.0.0.1:9", failing=True, failure="Wrong password."))
        reach.set_blocked(work, nurse.chat, True, "The bot was removed from the group.")
    for path in ("/teams/1", "/teams/1/contacts/1"):
        page = (await member().get(path)).text
        assert "The bot was removed from the group." in page and "Wrong password." in page
