"""Honest people doing things in an order that nobody planned for."""

from datetime import timedelta

import pytest
from telegram.error import TimedOut

from bot.care.alerting import alerts, teams
from bot.care.messaging import invites
from bot.care.monitoring import checkins, patients
from bot.channels.telegram.client import Telegram
from bot.safety.rules import AlertKind
from bot.store.tables import Chat, PatientMessage
from tests.support.story import SETTLED, keyboard, pages, position

one_database = pytest.mark.one_database


async def resolve(story, nurse, outcome="Spoke"):
    for button in ("Acknowledge", "Record", outcome):
        await story.press(nurse, button)


@pytest.fixture
def timing_out(monkeypatch):
    """Chats whose calls time out without arriving."""
    chats, call = set(), Telegram.call

    async def unreliable(self, method, /, patience=None, **parameters):
        if parameters.get("chat_id") in chats:
            raise TimedOut
        return await call(self, method, patience, **parameters)

    monkeypatch.setattr(Telegram, "call", unreliable)
    return chats


@one_database
@pytest.mark.parametrize("between", ["/help", "an hour"])
async def test_a_plan_left_half_way_does_not_swallow_a_cry_for_help(story, between):
    patient = await story.patient()
    await story.say(patient, "/plan")
    await story.press(patient, "Write")
    await (story.say(patient, "/help") if between == "/help" else story.skip(hours=1))
    assert "988" in (await story.say(patient, "I can't go on")).text
    assert story.count(PatientMessage) == 1 and story.record().safety_plan is None


@one_database
async def test_leaving_the_plan_leads_back_to_what_it_interrupted(story):
    answering, joining = await story.patient("P-1"), await story.open(story.patient_link("P-2"))
    await story.press(joining, "I agree")
    for person, interrupted in ((answering, "1 of 16"), (joining, "your time right now")):
        await story.say(person, "/plan")
        assert interrupted in (await story.press(person, "Not now")).text


@one_database
@pytest.mark.parametrize("how", ["as a correction", "with words", "after Back"])
async def test_a_risk_answer_that_cannot_be_stored_still_alerts(story, how):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    question = keyboard(patient)
    if how == "after Back":
        patient.press(question, "Back")
        patient.press(question, "3")
    else:
        for text in ("1", "3") if how == "as a correction" else ("3 - every day",):
            patient.say(text)
    await story.settled()
    assert "URGENT" in pages(nurse)[0].text and "988" in patient.messages[-2].text
    assert "13" not in story.checkins()[0].answers and len(patient.keyboards) == 1


async def test_a_number_typed_again_while_telegram_holds_our_reply_answers_nothing(story):
    patient = await story.patient()
    story.api.fail_next("sendMessage", 429, "Too Many Requests: retry after 30", chat=patient, retry_after=30)
    await story.say(patient, "3")
    await story.say(patient, "3")
    assert story.checkins()[0].answers == {"1": 3} and not patient.keyboards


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


@one_database
async def test_a_contact_who_is_paged_with_news_of_an_alert_taken_elsewhere_gets_the_number(story):
    nurse, patient = await story.contact(), await story.patient(phone="555-0100")
    alert_id = story.alert()
    story.do(lambda work: alerts.acknowledge(work, alerts.lock_alert(work, alert_id), "Someone at a desk"))
    await story.settled()
    assert "555-0100" not in pages(nurse)[-1].text
    await story.say(patient, "Please hurry")
    assert "Please hurry" in pages(nurse)[-1].text and "555-0100" in pages(nurse)[-1].text


@one_database
async def test_a_contact_who_is_the_patient_is_not_on_call_for_themselves(story):
    both, lead = await story.contact("Both"), await story.contact("Lead", 2)
    both.open_link(story.patient_link("P-9", **SETTLED))
    await story.settled()
    await story.press(both, "I agree")
    await story.answer(both, {}, before=12)
    story.alert("P-1")
    await story.settled()
    await resolve(story, both)

    await story.say(both, "3")

    assert "P-9" in pages(lead)[0].text and not any("P-9" in page.text for page in pages(both))
    assert story.alerts()[0].note is None


async def test_a_note_never_lands_in_another_patients_record(story):
    nurse = await story.contact()
    story.alert("P-1")
    await story.settled()
    await resolve(story, nurse)
    asked = nurse.messages[-1]
    story.alert("P-2")
    await story.settled()
    nurse.say("About P-2", reply_to=pages(nurse)[-1])
    assert "not saved" in (await story.say(nurse, "About someone")).text
    nurse.say("About P-1", reply_to=asked)
    await story.settled()
    assert [alert.note for alert in story.alerts()] == ["About P-1", None]


async def test_a_new_team_takes_an_acknowledged_alert_afresh(story):
    story.do(teams.add_team, "North")
    old, new = await story.contact("Old"), await story.contact("New", team="North")
    story.alert()
    await story.settled()
    await story.press(old, "Acknowledge")
    story.act("P-1", patients.update_patient, {"team": "North"})
    await story.settled()
    assert "555-0100" in (await story.press(new, "Acknowledge")).text


async def test_a_group_that_migrates_can_acknowledge_its_open_alert(story):
    group, member = story.api.group("Ward"), story.api.person("Cy")
    group.open_link(story.contact_link("Ward group"), by=member)
    story.alert()
    await story.settled()
    group.migrate()
    await story.settled()
    group.press(group.keyboards[-1], "Acknowledge", by=member)
    await story.settled()
    assert story.alerts()[0].status == "acknowledged"


@one_database
async def test_a_clock_that_is_set_back_silences_nobody(story):
    patient = await story.patient()
    await story.skip(minutes=-10)
    assert "988" in (await story.say(patient, "/help")).text


async def test_after_an_outage_the_help_button_is_offered_again_and_a_paused_patient_is_left_alone(story):
    asking, paused = await story.patient("P-1"), await story.patient("P-2")
    await story.say(asking, "/help")
    last_word = await story.say(paused, "/pause")
    await story.until(lambda: story.api.commands)
    await story.stop()
    story.clock.advance(timedelta(minutes=4))
    await story.start()
    assert (await asking.sees(lambda message: "press it again" in message.text, timeout=20)).button("I need help")
    await story.settled()
    assert paused.messages[-1] == last_word


@one_database
async def test_crisis_lines_are_never_given_up(story, timing_out):
    patient = await story.patient()
    timing_out.add(patient.id)
    await story.say(patient, "/help")
    for _ in range(4):
        await story.skip(minutes=1)
    timing_out.clear()
    await story.skip(minutes=5)
    assert "988" in patient.messages[-1].text


async def test_a_new_alert_does_not_wait_out_an_older_ones_back_off(story, timing_out):
    nurse = await story.contact()
    timing_out.add(nurse.id)
    story.alert("P-1")
    for seconds in (0, 6, 11, 21, 41, 81):
        await story.skip(seconds=seconds)
    timing_out.clear()
    story.alert("P-2")
    await story.until(lambda: len(pages(nurse)) == 2, "both pages")


@one_database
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


@one_database
async def test_the_bot_promises_only_what_will_happen(story):
    patient = await story.patient()
    await story.check_in(patient, {12: 2})
    assert "can't reach them yet" in (await story.say(patient, "/stop")).text
    await story.say(patient, "/schedule")
    assert "When you /resume" in (await story.press(patient, "Yes")).text
    patient.open_link(story.act("P-1", invites.invite).link)
    await story.settled()
    assert position(await story.press(patient, "I agree")) == (1, 16)


async def test_a_page_that_telegram_rejects_moves_up_at_once_and_blocks_nobody(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.api.fail_next("sendMessage", 400, "Bad Request: something new, on purpose", chat=first, times=2)
    story.alert()
    await story.settled()
    assert len(pages(second)) == 1 and story.count(Chat, Chat.blocked) == 0


@pytest.mark.postgresql_only
async def test_a_block_that_races_an_alert_costs_no_wait(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.patient_link("P-1")
    with story.clinic.writing() as work:
        alerts.raise_alert(work, patients.lock_by_reference(work, "P-1"), AlertKind.HELP)
        first.block()
        await story.until(lambda: story.count(Chat, Chat.blocked))
    await story.settled()
    assert len(pages(second)) == 1
