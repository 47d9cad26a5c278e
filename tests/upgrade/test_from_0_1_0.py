"""Whatever was under way in 0.1.0 carries on. These look only at what people see, so they outlast any migration."""

import json

import aiohttp
import pytest

from bot.dashboard.app import create_app
from tests.dashboard.support import Browser
from tests.support.story import keyboard, position

pytestmark = pytest.mark.both_databases


@pytest.fixture
def alerts_of(run):
    return lambda patient: [
        row for row in json.loads(run("alert", "list", "--json").stdout) if row["patient"] == patient
    ]


@pytest.fixture
async def dashboard(clinic, heavy_work):
    browser = Browser(create_app(clinic, heavy_work))
    await browser.sign_in("kim")
    return browser


async def page_of(dashboard, reference):
    (path,) = (await dashboard.open("/")).all(rf'href="(/patients/\d+)">{reference}<')
    return await dashboard.open(path)


def chat(person):
    return "\n".join(message.text for message in person.messages)


async def test_an_open_alert_climbs_on_and_its_old_button_takes_it(story, people, alerts_of):
    ann, lead, patient = people["Ann"], people["Lead"], people["OPEN"]
    page = keyboard(ann)
    assert [(row["status"], row["urgent"]) for row in alerts_of("OPEN")] == [("open", True)]
    assert "for OPEN" not in chat(lead)

    await story.skip(minutes=16)
    assert "for OPEN" in chat(lead)

    await story.press(ann, "Acknowledge", page)
    assert "555-0101" in chat(ann) and "has now seen" in chat(patient)
    assert [(row["status"], row["acknowledged_by"]) for row in alerts_of("OPEN")] == [("acknowledged", "Ann")]
    for button in ("Record", "Spoke"):
        await story.press(ann, button)
    assert [row["status"] for row in alerts_of("OPEN")] == ["resolved"]


async def test_a_signed_link_acknowledges_and_the_old_page_is_rewritten(story, people, left, alerts_of):
    page = keyboard(people["Ann"])
    async with aiohttp.ClientSession(story.clinic.settings.site) as browser:
        assert "555-0101" in await (await browser.post(left["links"]["signed"])).text()
    await story.settled()
    assert [(row["status"], row["acknowledged_by"]) for row in alerts_of("OPEN")] == [("acknowledged", "Ann")]
    assert "Acknowledged by Ann" in people["Ann"].transcript[page.id].text


async def test_of_two_alerts_the_untaken_one_still_pages_and_one_outcome_closes_both(story, people, alerts_of):
    bo = people["Bo"]
    _, untaken = bo.keyboards
    assert "open" in {row["status"] for row in alerts_of("TWO")}
    before = len(bo.messages)
    await story.skip(minutes=16)
    assert any("for TWO" in message.text and not message.silent for message in bo.messages[before:])

    await story.press(bo, "Acknowledge", untaken)
    assert "open" not in {row["status"] for row in alerts_of("TWO")}
    for button in ("Record", "Spoke"):
        await story.press(bo, button)
    assert {row["status"] for row in alerts_of("TWO")} == {"resolved"}


async def test_a_half_done_form_keeps_its_answers(story, people):
    patient = people["HALF"]
    assert position(keyboard(patient)) == (10, 16)
    # Items 1 and 5 were answered 2 and 3 before the upgrade.
    assert "Your score is 6 out of 27" in (await story.check_in(patient, {10: 1})).text


async def test_queued_messages_go_out_once_and_their_buttons_work(story, people, alerts_of):
    eve, patient = people["Eve"], people["QUEUED"]
    await story.skip(minutes=1)

    assert chat(eve).count("for QUEUED") == 1 and "988" in patient.messages[-2].text
    assert position(await story.press(patient, "0")) == (14, 16)
    assert sum(message.photo is not None for message in people["CHARTED"].messages) == 1
    assert position(await story.press(people["PROMPTED"], "Start")) == (1, 16)
    await story.press(eve, "Acknowledge")
    assert [row["status"] for row in alerts_of("QUEUED")] == ["acknowledged"]


async def test_unused_links_still_let_people_in(story, left):
    patient = await story.open(left["links"]["patient"])
    await story.press(patient, "I agree")
    assert "your time right now" in patient.messages[-1].text
    assert "Newcomer is a level 3 contact" in chat(await story.open(left["links"]["contact"]))


async def test_each_question_that_was_waiting_takes_its_answer(story, people, dashboard):
    assert "Sao Paulo time" in (await story.say(people["ZONE"], "sao paulo")).text
    assert position(await story.press(people["SLOT"], "Yes")) == (1, 16)

    await story.press(people["PGI"], "2 ·")
    assert "PGI-I 2" in await page_of(dashboard, "PGI")

    assert "Step 3" in (await story.say(people["PLAN"], "Walk the dog")).text
    plan = (await story.press(people["PLAN"], "Finish")).text
    assert "I stop sleeping" in plan and "Walk the dog" in plan


async def test_a_nurse_who_was_asked_for_a_note_can_still_add_it(story, people, dashboard, alerts_of):
    di = people["Di"]
    di.say("Safe with her sister", reply_to=di.messages[-1])
    await story.settled()
    assert "note is saved" in di.messages[-1].text
    (alert,) = alerts_of("NOTED")
    assert (alert["status"], alert["outcome"]) == ("resolved", "spoke")
    assert "Safe with her sister" in await dashboard.open(f"/alerts/{alert['id']}")


async def test_the_worklist_still_shows_who_was_not_reached_and_who_wrote(story, dashboard, alerts_of):
    await story.skip(minutes=1)
    concerns = [await dashboard.open(f"/?show={group}") for group in ("alerts", "safety")]
    assert any("UNREACHED" in page.patients and "Not reached" in page for page in concerns)
    assert [row["outcome"] for row in alerts_of("UNREACHED")] == ["not_reached"]

    assert (await dashboard.open("/?show=messages")).patients == ["UNREAD"]
    assert "The tablets make me dizzy" in await page_of(dashboard, "UNREAD")
