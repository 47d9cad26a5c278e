"""Where two features of the channels meet. The clock starts at 10:00 in Chicago."""

import re
from datetime import timedelta
from pathlib import Path

import pytest

from bot.care.actions import forms, replies
from bot.care.actions import patients as actions
from bot.errors import Problem
from bot.operations import backup, restore
from bot.operations.staging import stage
from bot.outcomes.flags import Flag
from bot.store.tables import AwaitedResult, Channel, Chat, Outgoing, Patient, PatientMessage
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
from tests.support.probes import get
from tests.support.story import everything

pytestmark = [pytest.mark.one_database, pytest.mark.extra]
NURSE, WRONG = "+12025550111", "+12025550143"
FORM = {str(item): 0 for item in range(1, 17)}


def bodies(phone):
    return [text.body for text in phone.texts]


async def tablet(story):
    browser = Browser(story)
    await browser.enter(story.do(actions.open_on_tablet, OPERATOR, 1).link)
    return browser


def give_a_plan(story):
    story.do(lambda work: setattr(work.session.get(Patient, 1), "safety_plan", {"people": "my sister Ann"}))


# Crisis


@pytest.mark.parametrize("to", [{"channel": "web", "email": ADDRESS}, {"channel": "paper"}], ids=["web", "paper"])
async def test_a_text_from_the_number_on_file_is_heard_after_a_move_in_an_incident(wired, to):
    nurse, texter = await wired.contact(), await by_text(wired)
    await texter.say("I want to die")
    await change(wired, **to)
    answer = await texter.say("I took all my pills")
    await wired.skip(minutes=2)
    assert "I took all my pills" in everything(nurse), answer


async def test_adding_an_e_mail_address_does_not_make_their_number_a_strangers(wired):
    await wired.contact()
    await on_the_web(wired, phone=NUMBER)
    await change(wired, email=ADDRESS)
    answer = await Texter(wired).say("I took all my pills")
    assert wired.alerts(), answer


async def test_words_of_risk_from_a_stranger_always_get_crisis_lines(wired):
    stranger = Texter(wired, WRONG)
    await stranger.say("hello")
    assert "988" in await stranger.say("I am going to kill myself tonight")


async def test_help_chosen_on_a_text_that_twilio_has_not_confirmed_alerts_and_is_no_answer(wired):
    await wired.contact()
    texter = await by_text(wired)
    await texter.answer(before=6)
    before = wired.checkins()[0].answers
    wired.twilio.fail_next("hang")
    texter.phone.say("this is too much")
    offer = await texter.phone.sees(lambda text: "I need help now" in text.body)
    texter.phone.say(next(reply for reply, words in offer.choices.items() if "help" in words))
    await wired.until(lambda: wired.alerts() or wired.checkins()[0].answers != before)
    assert (len(wired.alerts()), wired.checkins()[0].answers) == (1, before)


async def test_a_call_that_went_to_voicemail_is_made_again(wired):
    staff(wired, call=NURSE)
    wired.alert()
    await wired.settled()
    calls = wired.twilio.phone(NURSE).calls
    await calls[0].hang_up()
    await wired.until(lambda: not wired.count(AwaitedResult))
    health = (await get(wired, "/healthz"))[1]
    await wired.skip(minutes=3)
    assert len(calls) == 2, (health, [(each.kind, each.detail) for each in wired.alerts()[0].events])


async def test_a_contacts_stop_shows_before_an_alert_needs_them(wired):
    staff(wired, sms=NURSE)
    await Texter(wired, NURSE).say("STOP")
    assert wired.rows(Channel)[0].failing, await get(wired, "/healthz")


async def test_a_nurse_who_answers_a_page_by_text_is_told_how_to_acknowledge(wired):
    staff(wired, sms=NURSE)
    wired.alert()
    await wired.settled()
    answer = await Texter(wired, NURSE).say("OK, I have it")
    assert "cknowledge" in answer, answer


async def test_a_stop_that_is_fetched_after_the_later_start_does_not_stand(wired):
    texter, hook = await by_text(wired), wired.twilio.webhook_url
    wired.twilio.fail_next("drop", times=100_000, method="GET")
    wired.twilio.webhook_url = None
    texter.phone.say("STOP")
    wired.clock.advance(timedelta(seconds=20))
    wired.twilio.webhook_url = hook
    texter.phone.say("START")
    await texter.phone.sees(lambda text: True)
    wired.twilio._faults["GET"].clear()
    await wired.settled()
    assert not texter.phone.opted_out
    assert not wired.rows(Chat)[0].opted_out


async def test_an_alert_after_a_stop_says_that_we_cannot_text(wired):
    nurse, texter = await wired.contact(), await by_text(wired)
    await texter.say("STOP")
    await texter.say("I took all my pills")
    await wired.press(nurse, "Acknowledge")
    assert re.search("no longer text|opted out", everything(nurse)), repr(everything(nurse)[-420:])


async def test_the_timeline_does_not_say_that_a_patient_with_no_chat_was_told(wired):
    await wired.contact()
    await enrol(wired, channel="paper")
    browser = await tablet(wired)
    await browser.press("I agree")
    await browser.answer(before=12)
    await browser.press("3")
    await wired.skip(minutes=10)
    await browser.press("Continue")
    await wired.skip(minutes=6)
    told = any("patient was told" in (each.detail or "") for each in wired.alerts()[0].events)
    assert told == ("has answered yet" in await browser.open()), (told, browser.page.status)


async def test_an_alert_from_a_tablet_says_that_the_patient_is_in_the_clinic(wired):
    nurse = await wired.contact()
    await enrol(wired, channel="paper")
    browser = await tablet(wired)
    await browser.press("I agree")
    await browser.say("I took all my pills")
    await wired.press(nurse, "Acknowledge")
    assert "tablet" in everything(nurse).lower(), everything(nurse)


async def test_word_of_a_nurses_reply_outlasts_two_dropped_connections(wired):
    await wired.contact()
    browser = await on_the_web(wired, phone=NUMBER)
    await browser.say("I want to die")
    phone = wired.twilio.phone(NUMBER)
    had = len(phone.texts)
    wired.twilio.fail_next("drop", times=2)
    wired.do(replies.write, OPERATOR, 1, "Please ring me now")
    await wired.settled()
    for _ in range(4):
        await wired.skip(seconds=30)
    assert len(phone.texts) > had or wired.record().flags & Flag.UNREACHABLE, wired.count(Outgoing)


# Scores


async def test_a_number_typed_under_one_question_is_not_scored_where_the_tablet_got_to(wired):
    own = await on_the_web(wired)
    await (await tablet(wired)).answer(before=5)
    assert "1 of 16" in (await own.open()).screen
    await own.say("3")
    assert wired.checkins()[0].answers.get("5") is None, wired.checkins()[0].answers


async def test_a_risk_answer_typed_under_item_12_alerts_after_the_tablet_has_moved_on(wired):
    await wired.contact()
    own = await on_the_web(wired)
    await own.answer(before=12)
    await (await tablet(wired)).answer(before=13)
    assert "12 of 16" in (await own.open()).screen
    await own.say("3")
    assert wired.alerts(), wired.checkins()[0].answers


async def test_a_texted_risk_answer_alerts_after_the_tablet_has_moved_on(wired):
    await wired.contact()
    texter = await by_text(wired)
    await texter.answer(before=12)
    await (await tablet(wired)).answer(before=13)
    await texter.say("3")
    assert wired.alerts() and "13" not in wired.checkins()[0].answers


async def test_a_text_is_not_scored_against_a_question_that_only_the_tablet_showed(wired):
    texter = await by_text(wired)
    await (await tablet(wired)).answer(before=5)
    await texter.say("hello")
    await texter.say("1")
    assert "5 of 16" in texter.last.body
    assert wired.checkins()[0].answers.get("5") is None, wired.checkins()[0].answers


async def test_a_restore_does_not_score_a_later_text_against_an_earlier_question(wired):
    texter, clinic = await by_text(wired), wired.clinic
    backup.back_up(clinic.settings, wired.clock, Path("clinic.backup"), "test")
    await texter.say("0")
    await wired.skip(minutes=30)
    await texter.say("3")
    await wired.skip(minutes=2)
    await texter.say("/privacy")
    assert wired.checkins()[0].answers == {"1": 0, "2": 3}
    await wired.stop()
    with stage(clinic.settings, Path("clinic.backup")) as staged:
        restore.restore(clinic, staged, "test")
    await wired.start()
    wired.twilio.webhook_url = None
    await texter.say("/privacy")
    assert wired.checkins()[0].answers.get("1") in (None, 0), wired.checkins()[0].answers


# Privacy


async def test_a_number_that_has_agreed_to_nothing_gets_no_plan_and_no_score(wired):
    await enrol(wired, channel="paper")
    wired.do(forms.enter, OPERATOR, 1, "qids-sr16", FORM | {"5": 3}, "2027-01-04")
    give_a_plan(wired)
    await change(wired, channel="sms", phone=WRONG)
    stranger = Texter(wired, WRONG)
    said = await stranger.say("HELP") + await stranger.say("/progress")
    assert not re.findall("sister Ann|score was 3", said), re.findall("sister Ann|score was 3", said)


async def test_a_mistyped_new_number_gets_no_news_of_an_alert_and_no_reply(wired):
    nurse, texter = await wired.contact(), await by_text(wired)
    await texter.say("I want to die")
    await change(wired, phone=WRONG)
    await wired.press(nurse, "Acknowledge")
    with pytest.raises(Problem, match="wrong one"):
        wired.do(replies.write, OPERATOR, 1, "Pat, are the pills still in the house?")
    await wired.settled()
    assert not (got := [each for each in bodies(wired.twilio.phone(WRONG)) if re.search("alert|pills", each)]), got


async def test_a_web_patients_safety_plan_is_not_sent_by_text(wired):
    await wired.contact()
    await on_the_web(wired, phone=NUMBER)
    give_a_plan(wired)
    assert "sister Ann" not in await Texter(wired).say("I want to die")


async def test_an_address_corrected_during_a_move_to_telegram_gets_no_more_links(wired):
    await on_the_web(wired, email="wrong@example.org")
    await change(wired, channel="telegram", email=ADDRESS)
    had = len(wired.mail.links("wrong@example.org"))
    await wired.skip(days=7)
    links = wired.mail.links("wrong@example.org")[had:]
    assert not links or not (await Browser(wired).enter(links[-1])).choices


# Words


async def test_a_pause_that_was_undone_in_the_night_is_not_announced_in_the_morning(wired):
    texter = await by_text(wired)
    await wired.skip(hours=12)
    wired.do(actions.pause, OPERATOR, 1)
    wired.do(actions.resume, OPERATOR, 1)
    await wired.skip(hours=11)
    assert "are paused" not in texter.last.body


async def test_a_move_that_was_undone_in_the_night_is_not_announced_in_the_morning(wired):
    texter = await by_text(wired)
    await wired.skip(hours=12)
    await change(wired, channel="paper")
    await change(wired, channel="sms")
    await wired.skip(hours=11)
    assert "have moved" not in texter.last.body


async def test_a_web_patient_who_pauses_by_text_can_resume_as_that_text_says(wired):
    await on_the_web(wired, phone=NUMBER)
    texter = Texter(wired)
    assert "Send /resume" in await texter.say("/pause")
    answer = await texter.say("/resume")
    assert wired.record().status == "active", answer


async def test_a_web_patients_start_is_no_message_for_the_team(wired):
    await on_the_web(wired, phone=NUMBER)
    await Texter(wired).say("STOP")
    await Texter(wired).say("START")
    assert not (kept := [each.text for each in wired.rows(PatientMessage)]), kept


async def test_resume_undoes_an_unsubscribe_from_the_invitation(wired):
    await enrol(wired, channel="web", email=ADDRESS)
    browser, link = Browser(wired), wired.mail.links(ADDRESS)[0]
    await browser.open(link.replace("/open/", "/unsubscribe/"), {"List-Unsubscribe": "One-Click"})
    await browser.enter(link)
    await browser.press("I agree")
    await browser.say("/resume")
    assert not wired.record().flags & Flag.UNREACHABLE


async def test_a_mail_server_that_will_not_relay_is_the_operators_fault(wired):
    await on_the_web(wired, email=ADDRESS)
    wired.mail.refuse[ADDRESS] = "530 5.7.0 Authentication required"
    await wired.skip(days=7)
    health, flags = (await get(wired, "/healthz"))[1], Flag(wired.record().flags)
    assert "mail" in health.lower() and not flags & Flag.UNREACHABLE, (health, flags, wired.rows(Chat)[1].failure)


async def test_a_paper_form_entered_in_error_is_due_again(story):
    await enrol(story, channel="paper")
    form = story.do(forms.enter, OPERATOR, 1, "qids-sr16", FORM, "2027-01-04")
    story.do(forms.mark_in_error, OPERATOR, 1, form.id, "Another patient's")
    assert story.record().flags & Flag.FORM_DUE


async def test_a_web_patient_moved_to_paper_is_told(wired):
    browser = await on_the_web(wired, email=ADDRESS)
    had = len(wired.mail.to(ADDRESS))
    await change(wired, channel="paper")
    assert "moved" in await browser.open() or len(wired.mail.to(ADDRESS)) > had, browser.page.screen


async def test_an_old_telegram_chat_is_heard_after_a_move_and_told_nothing_private(wired):
    nurse, patient = await wired.contact(), await wired.patient()
    give_a_plan(wired)
    await change(wired, channel="web")
    await wired.service.timetable.tidy()
    for words in ("/progress", "/help", "I took all my pills"):
        assert "988" in (await wired.say(patient, words)).text
    assert "I took all my pills" in everything(nurse) and "sister Ann" not in everything(patient)


async def test_a_number_typed_on_telegram_is_not_scored_where_the_tablet_got_to(wired):
    patient = await wired.patient()
    await (await tablet(wired)).answer(before=5)
    assert "5 of 16" in (await wired.say(patient, "3")).text and "5" not in wired.checkins()[0].answers


async def test_a_contact_whose_only_way_is_turned_off_fails_health_until_it_is_back(wired):
    staff(wired, email="nurse@example.org")
    await enrol(wired, channel="paper")
    for url in (None, wired.clinic.settings.smtp_url):
        await wired.stop()
        wired.clinic.settings.smtp_url = url
        await wired.start()
        assert ("Every way" in (await get(wired, "/healthz"))[1]) == (url is None)
