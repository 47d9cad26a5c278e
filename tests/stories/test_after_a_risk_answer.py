"""A patient who leaves, falls silent, writes or asks again while the team is worried."""

from datetime import timedelta

import pytest

from bot.care.alerting import alerts, responding
from bot.care.monitoring import checkins
from bot.outcomes.flags import Flag
from tests.support.story import pages, resolve


@pytest.mark.parametrize("leaving", ["/stop", "/pause", "block", "block unbeknown"])
async def test_leaving_after_a_risk_answer_is_raised_with_the_team(story, leaving):
    nurse, patient, calm = await story.contact(), await story.patient("P-1"), await story.patient("P-2")
    await story.check_in(patient, {12: 2})
    for button in ("Acknowledge", "Record", "Spoke"):
        await story.press(nurse, button)

    for person in (patient, calm):
        person.say(leaving) if leaving[0] == "/" else person.block(quietly="unbeknown" in leaving)
    await story.settled()
    await story.skip(days=7)

    assert "after a risk answer" in pages(nurse)[1].text and "P-1" in pages(nurse)[1].text
    assert [alert.status for alert in story.alerts()] == ["resolved", "open"]
    assert Flag.SILENT_AFTER_RISK in Flag(story.record().flags)


async def test_silence_after_a_risk_answer_is_raised_with_the_team(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    await story.press(nurse, "Acknowledge")
    await story.skip(minutes=50)
    await story.press(patient, "0")
    await story.skip(minutes=50)
    assert len(story.alerts()) == 1
    await story.skip(minutes=10)
    assert "Silent after a risk answer" in pages(nurse)[-1].text
    assert Flag.SILENT_AFTER_RISK in Flag(story.record().flags)


async def test_a_missed_check_in_after_a_risk_answer_is_raised_with_the_team(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, {12: 2})
    for button in ("Acknowledge", "Record", "Could not reach"):
        await story.press(nurse, button)
    assert "tried to reach you" in patient.messages[-1].text
    await story.skip(days=7)
    await story.skip(days=4)
    assert "The next check-in was missed" in pages(nurse)[-1].text


async def test_silence_is_raised_when_the_team_could_not_reach_them_and_after_an_earlier_miss(story):
    nurse, patient = await story.contact(), await story.patient()
    for days in (7, 4, 3):
        await story.skip(days=days, minutes=1)
    await story.press(patient, "Start")
    await story.risk_answer(patient, 3)
    await resolve(story, nurse, "Could not reach")
    await story.skip(hours=1)
    assert "left unfinished" in pages(nurse)[-1].text
    await resolve(story, nurse, "Could not reach")
    for days in (4, 3, 4):
        await story.skip(days=days, minutes=1)
    assert [alert.kind for alert in story.alerts()] == ["risk", "silence", "silence"]


async def test_what_a_patient_writes_during_an_alert_reaches_its_owner_and_is_not_silence(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    story.act("P-1", checkins.enter_form, "qids-sr16", {"12": 1}, "A typist", story.clock.now() - timedelta(days=30))
    await story.press(nurse, "Acknowledge")
    await story.skip(minutes=58)
    await story.say(patient, "My number is now 555-0199")
    assert len(pages(nurse)) == 2 and "555-0199" in pages(nurse)[-1].text
    await story.skip(minutes=5)
    assert len(story.alerts()) == 1 and story.record().silent_at


@pytest.mark.one_database
async def test_a_contact_who_is_paged_with_news_of_an_alert_taken_elsewhere_gets_the_number(story):
    nurse, patient = await story.contact(), await story.patient(phone="555-0100")
    alert_id = story.alert()
    story.do(lambda work: responding.acknowledge(work, alerts.lock_alert(work, alert_id), "Someone at a desk"))
    await story.settled()
    assert "555-0100" not in pages(nurse)[-1].text
    await story.say(patient, "Please hurry")
    assert "Please hurry" in pages(nurse)[-1].text and "555-0100" in pages(nurse)[-1].text


@pytest.mark.one_database
async def test_asking_for_help_again_pages_again_and_seen_is_not_followed_by_nobody(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    for _ in range(2):
        await story.say(patient, "/help")
        await story.press(patient, "I need help")
        await story.skip(minutes=4)
    assert "asked for help again" in pages(nurse)[-1].text
    await story.press(nurse, "Acknowledge")
    await story.skip(minutes=16)
    assert "has now seen" in patient.messages[-1].text
