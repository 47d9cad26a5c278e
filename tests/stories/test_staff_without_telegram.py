"""Pages by the clinic's own e-mail, by text and by phone call."""

from datetime import timedelta

import pytest

from bot.store.tables import AwaitedResult, Outgoing
from tests.support.other_channels import by_text, staff
from tests.support.probes import get

NURSE, LEAD = "+12025550111", "+12025550112"


async def alert(story):
    story.alert()
    await story.settled()


@pytest.mark.both_databases
async def test_only_pressing_1_acknowledges_a_call(wired):
    staff(wired, email="nurse@example.org", sms=NURSE, call=NURSE)
    await alert(wired)
    phone = wired.twilio.phone(NURSE)
    (call,), (text,), (link,) = phone.calls, phone.texts, wired.mail.links("nurse@example.org")
    assert "Alert for P-1" in call.said and text.segments == 1 and link in text.body
    assert "Press 1" in await call.press("2") and wired.alerts()[0].status == "open"
    assert "now yours" in await call.press("1")
    assert (wired.alerts()[0].status, wired.alerts()[0].acknowledged_by) == ("acknowledged", "Nurse")


async def test_a_second_person_hears_who_has_it_and_is_not_rung_again(wired):
    staff(wired, call=NURSE)
    staff(wired, "Lead", call=LEAD, sms=LEAD)
    await alert(wired)
    await wired.twilio.phone(NURSE).calls[0].press("1")
    await wired.settled()
    lead = wired.twilio.phone(LEAD)
    assert "Nurse has already taken" in await lead.calls[0].press("1")
    assert len(lead.calls) == 1 and "Acknowledged by Nurse" in lead.texts[-1].body


@pytest.mark.parametrize("callbacks", [True, False])
async def test_an_unanswered_call_has_reached_nobody_and_rings_once_more(wired, callbacks):
    wired.twilio.lose_callbacks = not callbacks
    staff(wired, call=NURSE)
    await alert(wired)
    calls = wired.twilio.phone(NURSE).calls
    for tries in (1, 2):
        assert len(calls) == tries
        await calls[-1].ring_out()
        await wired.skip(seconds=45)
        await wired.until(lambda: not wired.count(AwaitedResult))
        assert "reached nobody" in (await get(wired, "/healthz"))[1]
        await wired.skip(minutes=2)
    assert len(calls) == 2
    await wired.skip(minutes=10)
    assert len(calls) == 3


async def test_voicemail_does_not_stop_the_ladder(wired):
    staff(wired, call=NURSE)
    staff(wired, "Lead", 2, call=LEAD)
    await alert(wired)
    await wired.twilio.phone(NURSE).calls[0].hang_up()
    await wired.skip(minutes=15)
    assert len(wired.twilio.phone(LEAD).calls) == 1


@pytest.mark.parametrize(("fault", "code"), [("fails_with", 30006), ("refused_with", 21614), ("opted_out", True)])
async def test_a_text_that_does_not_reach_a_contact_moves_the_alert_on_at_once(wired, fault, code):
    setattr(wired.twilio.phone(NURSE), fault, code)
    staff(wired, sms=NURSE)
    staff(wired, "Lead", 2, email="lead@example.org")
    await alert(wired)
    await wired.until(lambda: wired.mail.to("lead@example.org"))
    assert {each.kind for each in wired.alerts()[0].events if each.channel == "Text"} == {"failed"}


@pytest.mark.settings(telegram_rate=1000, twilio_rate=0.01)
async def test_a_page_does_not_wait_behind_prompts_that_are_being_paced(wired):
    staff(wired, sms=NURSE)
    for number in range(5):
        await by_text(wired, f"T-{number}", f"+1202555016{number}")
    telegram = await wired.patient()
    wired.clock.advance(timedelta(days=7))
    await wired.service.timetable.sweep_now()
    wired.alert()
    await wired.until(lambda: wired.twilio.phone(NURSE).texts and "check-in" in telegram.messages[-1].text)
    assert wired.count(Outgoing, Outgoing.way == "sms", Outgoing.priority == 2) >= 3
