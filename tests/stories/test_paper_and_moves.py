"""Patients with no device, and patients who change channel."""

import pytest

from bot.care.actions import forms
from bot.care.actions import patients as actions
from bot.errors import Problem
from bot.outcomes.flags import Flag
from bot.store.tables import AwaitedResult, Chat, ChatMessage, Outgoing, WebPass
from tests.support.other_channels import (
    ADDRESS,
    NUMBER,
    OPERATOR,
    Browser,
    Texter,
    by_text,
    change,
    enrol,
    on_the_web,
    staff,
)
from tests.support.story import totalling

FORM = {str(item): 0 for item in range(1, 17)}


async def test_a_patient_on_paper_is_on_the_worklist_whenever_a_form_is_due(story):
    await enrol(story, channel="paper")
    assert story.record().flags == Flag.FORM_DUE
    story.do(forms.enter, OPERATOR, 1, "qids-sr16", FORM, "2027-01-04")
    assert not story.record().flags
    await story.skip(days=6)
    assert not story.record().flags
    await story.skip(days=1)
    assert story.record().flags == Flag.FORM_DUE
    story.do(forms.enter, OPERATOR, 1, "qids-sr16", FORM, "2027-01-05")
    await story.skip(days=5)
    assert story.record().flags == Flag.MISSED
    story.do(forms.enter, OPERATOR, 1, "qids-sr16", FORM, "2027-01-15")
    assert not story.record().flags and story.count(Outgoing) == 0


@pytest.mark.both_databases
async def test_a_form_and_its_history_follow_a_patient_through_every_channel(wired):
    patient = await wired.patient(phone=NUMBER)
    await wired.check_in(patient, totalling(20))
    await wired.say(patient, "/checkin")
    await wired.press(patient, "3")

    await change(wired, channel="sms")
    assert "have moved" in patient.messages[-1].text and not patient.keyboards
    texter = Texter(wired)
    await texter.say("2")
    await texter.press("Carry on")
    assert "Texts are not encrypted" in texter.last.body and "2 of 16" in await texter.press("I agree")
    await texter.say("1")

    browser = Browser(wired)
    page = await browser.enter((await change(wired, channel="web", email=ADDRESS)).invited.invitation.link)
    assert "run by your clinic" in page.screen and "3 of 16" in await browser.press("I agree")
    assert "have moved" in await texter.say("3")
    await browser.press("0")

    again = await wired.open((await change(wired, channel="telegram")).invited.invitation.link)
    assert "Telegram holds a copy" in again.messages[-1].text and (await browser.open()).status == 410
    await wired.press(again, "I agree")
    assert "17 lower than at your start" in (await wired.check_in(again, {})).text
    assert [checkin.total for checkin in wired.checkins()] == [20, 3]


async def test_two_patients_cannot_share_where_their_messages_go(wired):
    await enrol(wired, channel="sms", phone=NUMBER)
    await enrol(wired, "P-2", channel="web", email=ADDRESS, phone=NUMBER)
    for details in ({"channel": "sms", "phone": "202-555-0142"}, {"channel": "web", "email": ADDRESS.upper()}):
        with pytest.raises(Problem, match="Another patient"):
            await enrol(wired, "P-3", **details)


async def test_erasing_leaves_no_chat_address_or_link(wired):
    await on_the_web(wired, email=ADDRESS)
    await by_text(wired, "P-2")
    await Browser(wired).enter(wired.do(actions.open_on_tablet, OPERATOR, 2).link)
    for number in (1, 2):
        wired.do(actions.erase, OPERATOR, number, f"P-{number}")
    assert [wired.count(table) for table in (Chat, ChatMessage, WebPass, Outgoing, AwaitedResult)] == [0] * 5


async def test_a_channel_that_is_not_set_up_is_refused_by_name(story):
    with pytest.raises(Problem, match="QIDSBOT_TWILIO_FROM"):
        await enrol(story, channel="sms", phone=NUMBER)
    with pytest.raises(Problem, match="QIDSBOT_SMTP_URL"):
        staff(story, email=ADDRESS)
    assert "QIDSBOT_SMTP_URL" in (await enrol(story, channel="web", email=ADDRESS)).warning
