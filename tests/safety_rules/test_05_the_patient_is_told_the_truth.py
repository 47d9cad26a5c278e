"""Rule 5: crisis lines come first, and each update is true."""

import pytest

from bot.care.messaging import invites
from bot.wording.phrasebook import built_in_messages
from tests.support.story import pages, position


async def test_rule_5_crisis_lines_come_first_and_each_update_is_true(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    support, question = patient.messages[-2:]
    assert "988" in support.text and "contacting your care team" in support.text and not support.buttons
    assert position(question) == (13, 16)

    await story.skip(minutes=15)
    assert "Nobody on your care team has answered" in patient.messages[-1].text and "988" in patient.messages[-1].text
    await story.press(nurse, "Acknowledge")
    assert "has now seen" in patient.messages[-1].text

    assert position(await story.press(patient, "0")) == (14, 16)
    assert support in patient.messages and len(patient.keyboards) == 1


def test_rule_5_no_message_labels_risk_or_claims_a_constant_watch():
    for text in built_in_messages().values():
        assert not any(claim in text.lower() for claim in ("low risk", "high risk", "24/7", "around the clock"))


async def test_rule_5_the_help_button_alerts_once_however_often_it_is_pressed(story):
    nurse, patient = await story.contact(), await story.patient(country="GB")
    help = await story.say(patient, "/help")
    assert "116 123" in help.text and "999" in help.text
    await story.press(patient, "I need help now")
    await story.press(patient, "I need help now", help)
    (page,) = pages(nurse)
    assert "URGENT" in page.text and "Asked for help" in page.text


@pytest.mark.one_database
async def test_the_bot_promises_only_what_will_happen(story, patients_on):
    patient = await story.patient()
    await story.check_in(patient, {12: 2})
    assert "can't reach them yet" in (await story.say(patient, "/stop")).text
    await story.say(patient, "/schedule")
    assert "When you /resume" in (await story.press(patient, "Yes")).text
    if patients_on == "telegram":
        patient.open_link(story.act("P-1", invites.invite).link)
        await story.settled()
        assert position(await story.press(patient, "I agree")) == (1, 16)
