"""The nine promises of docs/safety.md."""

import logging
import subprocess

import pytest

from bot.care.alerting import escalation
from bot.care.chat.patient import answering
from bot.care.monitoring import checkins
from bot.care.record import history
from bot.errors import Problem
from bot.outcomes.flags import Flag
from bot.store.tables import Base, Outgoing
from bot.store.upgrade import open_database
from bot.wording.phrasebook import built_in_messages
from tests.support.story import keyboard, pages, position


@pytest.mark.parametrize(("answer", "urgent"), [(2, False), (3, True)])
async def test_rule_1_the_alert_is_raised_on_the_tap(story, answer, urgent):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient, answer)

    (page,) = pages(nurse)
    assert "P-1" in page.text and f"item 12, answer {answer}" in page.text
    assert ("URGENT" in page.text) == urgent and not page.silent
    assert page.buttons[0].text == "Acknowledge"
    assert story.checkins()[0].status == "open"


async def test_rule_1_an_answer_of_1_is_flagged_and_pages_nobody(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient, 1)
    assert story.alerts() == pages(nurse) == []
    assert Flag(story.record().flags) == Flag.SAFETY_ITEM_AT_1


async def test_rule_1_a_typed_answer_alerts_too(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    await story.say(patient, "3")
    assert len(pages(nurse)) == 1


@pytest.mark.parametrize("typed", [False, True])
async def test_rule_1_a_risk_answer_to_an_expired_question_alerts_and_changes_no_answer(story, typed):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    await story.skip(hours=25)
    await (story.say(patient, "3") if typed else story.press(patient, "3"))

    assert "not saved as an answer" in pages(nurse)[0].text
    assert "988" in patient.messages[-1].text
    assert "12" not in story.checkins()[0].answers


async def test_rule_1_a_double_tap_raises_one_alert(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    question = keyboard(patient)
    patient.press(question, "2")
    await story.press(patient, "2", question)
    assert len(pages(nurse)) == 1
    assert "988" in next(message for message in patient.messages if message.id == question.id).text


async def test_rule_1_a_bug_in_the_conversation_does_not_lose_the_alert(story, monkeypatch):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    story.expects_errors = True
    monkeypatch.setattr(answering, "question", None)
    await story.press(patient, "3")
    assert len(pages(nurse)) == 1 and "988" in patient.messages[-1].text


async def test_rule_1_a_broken_history_does_not_lose_the_alert(story, monkeypatch):
    nurse, patient = await story.contact(), await story.patient()
    story.expects_errors = True
    monkeypatch.setattr(history, "courses", None)
    await story.risk_answer(patient)
    assert "Acknowledged by" in (await story.press(nurse, "Acknowledge")).text


async def test_rule_2_lowering_the_answer_withdraws_nothing(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient, 2)
    await story.press(patient, "Back")
    await story.press(patient, "0")

    (page,) = pages(nurse)
    assert "answer 2" in page.text and "from 2 to 0" in page.text and page.buttons
    await story.check_in(patient, {})
    assert [alert.status for alert in story.alerts()] == ["open"]
    assert Flag.RISK_ANSWER in Flag(story.record().flags)


@pytest.mark.parametrize("acknowledged", [False, True])
async def test_rule_2_raising_2_to_3_alerts_again_as_urgent(story, acknowledged):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient, 2)
    if acknowledged:
        await story.press(nurse, "Acknowledge")
    await story.press(patient, "Back")
    await story.press(patient, "3")

    _, again = pages(nurse)
    assert "URGENT" in again.text and "from 2 to 3" in again.text and again.buttons[0].text == "Acknowledge"
    assert (story.alerts()[-1].status, story.alerts()[-1].urgent) == ("open", True)


async def test_rule_2_a_risk_answer_given_again_after_it_was_put_down_to_a_slip_alerts_again(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient, 2)
    for person, button in [(patient, "Back"), (patient, "0"), (nurse, "Ack"), (nurse, "Record"), (nurse, "slip")]:
        await story.press(person, button)
    await story.press(patient, "Back")
    await story.press(patient, "2")
    assert [alert.status for alert in story.alerts()] == ["resolved", "open"]


@pytest.mark.parametrize("leaving", ["/pause", "/stop", "block"])
async def test_rule_2_pausing_stopping_or_blocking_closes_no_alert(story, leaving):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    patient.block() if leaving == "block" else patient.say(leaving)
    await story.settled()
    assert "after a risk answer" in pages(nurse)[-1].text
    await story.skip(minutes=15)
    assert [alert.status for alert in story.alerts()] == ["open"]
    assert len(pages(nurse)) == 3


async def test_rule_3_only_a_person_stops_the_escalation_and_only_an_outcome_resolves(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, {12: 2})
    for _ in range(5):
        await story.skip(minutes=15)
    assert len(pages(nurse)) == 6

    await story.press(nurse, "Acknowledge")
    await story.skip(minutes=59)
    assert len(pages(nurse)) == 6 and story.alerts()[0].status == "acknowledged"

    await story.press(nurse, "Record")
    await story.press(nurse, "Spoke")
    await story.say(nurse, "Seen tomorrow at 9")
    await story.skip(days=1)
    (alert,) = story.alerts()
    assert (alert.status, alert.outcome, alert.note) == ("resolved", "spoke", "Seen tomorrow at 9")
    assert len(pages(nurse)) == 6


async def test_rule_4_a_message_is_marked_sent_only_after_the_channel_accepts_it(story):
    nurse, patient = await story.contact(), await story.patient()
    story.api.fail_next("sendMessage", 502, "Bad Gateway", chat=nurse.id, times=3)
    await story.risk_answer(patient)
    assert story.count(Outgoing) == 1 and not pages(nurse)
    assert [event.kind for event in story.alerts()[0].events] == ["raised", "paged", "failed"]

    await story.stop()
    await story.start()
    for _ in range(3):
        await story.skip(seconds=5)
    assert pages(nurse) and not story.count(Outgoing)
    assert story.alerts()[0].events[-1].kind == "sent"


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


async def test_rule_6_an_alert_with_nowhere_to_go_stays_loud_and_goes_out_when_it_can(story, caplog):
    patient = await story.patient()
    await story.risk_answer(patient)
    assert "can't reach anyone" in patient.messages[-2].text
    await story.skip(minutes=20)
    assert sum(r.levelno == logging.ERROR and "nowhere to go" in r.message for r in caplog.records) == 2
    assert len(story.do(escalation.unreachable_teams)) == 1

    nurse = await story.contact()
    assert len(pages(nurse)) == 1


async def test_rule_7_a_blank_domain_is_never_counted_as_zero(story):
    await story.answer(await story.patient(), {1: 3, 5: 3}, before=15)
    await story.skip(days=2)
    story.act("P-1", checkins.enter_form, "qids-sr16", {str(item): 1 for item in range(1, 15)}, "A typist")
    assert [(checkin.status, checkin.total) for checkin in story.checkins()] == [("expired", None)] * 2
    assert story.record().baseline_total is None


def test_rule_8_prompts_do_not_name_the_illness():
    prompts = " ".join(text for key, text in built_in_messages().items() if key.startswith("prompt.")).lower()
    assert "check-in" in prompts
    assert not any(word in prompts for word in ("depress", "mood", "qids", "suicid", "symptom", "mental"))


async def test_rule_9_identities_and_free_text_are_encrypted_queued_messages_too(story):
    nurse = await story.contact("Nurse Zebedee")
    patient = await story.patient(name="Quentin Xylophone", phone="555-867-5309")
    await story.risk_answer(patient)
    await story.say(patient, "marmalade thunderstorm")
    story.api.fail_next("editMessageText", 502, "Bad Gateway", times=1000)
    await story.press(nurse, "Acknowledge")
    assert any("555-867-5309" in row.content["text"] for row in story.rows(Outgoing))

    with story.clinic.database.engine.connect() as connection:
        raw = [connection.exec_driver_sql(f"SELECT * FROM {table}").all() for table in Base.metadata.tables]
    stored = repr([[tuple(row) for row in rows] for rows in raw]).encode()
    if file := story.clinic.database.file:
        stored += subprocess.check_output(["cat", file, f"{file}-wal"])
    assert b"P-1" in stored
    for secret in ("Zebedee", "Xylophone", "867-5309", "marmalade", patient.id, nurse.id, story.api.token):
        assert str(secret).encode() not in stored


def test_rule_9_a_wrong_key_is_refused_at_start(database_url):
    with pytest.raises(Problem, match="secret key is not the one"):
        open_database(database_url, "some other key, also long enough to pass")
