import csv
import json

import pytest

from bot.care.record import notes
from bot.outcomes.flags import Flag
from bot.store.tables import PatientMessage
from tests.support.shared import shared_file
from tests.support.story import choice, keyboard, position, totalling


@pytest.mark.every_tap
async def test_one_message_is_edited_from_the_first_question_to_the_summary(story):
    patient = await story.patient()
    first = keyboard(patient)
    assert [button.text for button in first.buttons] == ["0", "1", "2", "3"]
    assert "over an hour" in first.text

    summary = await story.check_in(patient, {1: 1, 2: 3, 5: 2, 7: 2, 8: 1, 10: 1, 11: 2, 13: 1, 16: 1})

    assert summary.id == first.id and not patient.keyboards
    assert "12 out of 27" in summary.text and "moderate" in summary.text and "starting point" in summary.text
    (checkin,) = story.checkins()
    assert (checkin.status, checkin.total) == ("complete", 12)
    assert {key: checkin.answers.get(key) for key in "6789"} == {"6": None, "7": 2, "8": 1, "9": None}


async def test_back_shows_the_earlier_answer_and_a_change_is_kept_as_an_amendment(story):
    patient = await story.patient()
    await story.press(patient, "2")
    assert [button.text for button in (await story.press(patient, "Back")).buttons] == ["0", "1", "2 ✓", "3"]
    await story.press(patient, "1")
    (checkin,) = story.checkins()
    assert checkin.answers == {"1": 1}
    assert [(change.item, change.old, change.new) for change in checkin.amendments] == [("1", 2, 1)]


async def test_any_answer_can_be_changed_from_the_review(story):
    patient = await story.patient()
    await story.answer(patient, {6: 3})
    assert "Appetite: I hardly ate" in keyboard(patient).text
    for button in ("Change", "Appetite", "Bigger", "1"):
        await story.press(patient, button)
    assert "Appetite: I wanted to eat more often" in keyboard(patient).text
    assert "1 out of 27" in (await story.press(patient, "Send")).text


async def test_a_typed_number_answers_the_question(story):
    patient = await story.patient()
    assert position(await story.say(patient, " 3 ")) == (2, 16)
    assert position(await story.say(patient, "7")) == (2, 16)
    assert len(patient.keyboards) == 1
    assert story.checkins()[0].answers == {"1": 3}


async def test_a_number_typed_twice_does_not_answer_a_question_that_was_never_seen(story):
    patient = await story.patient()
    patient.say("2")
    patient.say("2")
    await story.settled()
    assert story.checkins()[0].answers == {"1": 2}


async def test_a_check_in_resumes_for_a_day_then_starts_over_and_the_partial_one_is_kept(story):
    patient = await story.patient()
    await story.answer(patient, {1: 2}, before=5)
    await story.stop()
    await story.start()
    await story.skip(hours=23)
    assert position(await story.say(patient, "/checkin")) == (5, 16)

    await story.skip(hours=1, minutes=1)
    fresh = await story.say(patient, "/checkin")

    assert position(fresh) == (1, 16) and "afresh" in fresh.text
    partial, _ = story.checkins()
    assert (partial.status, partial.total, partial.answers["1"]) == ("expired", None, 2)


async def test_anything_else_gets_a_kind_reply_with_the_help_button_and_is_kept(story):
    patient = await story.patient()
    for send in (lambda: patient.say("I feel awful"), patient.send_voice, lambda: patient.send_photo("look")):
        send()
        await story.settled()
        assert [button.text for button in keyboard(patient).buttons] == ["Continue check-in", "I need help now"]
        assert "988" in keyboard(patient).text
    await story.say(patient, "/help I can't go on")

    kept = [(message.kind, message.text) for message in story.rows(PatientMessage)]
    assert kept == [("text", "I feel awful"), ("voice", None), ("photo", "look"), ("text", "/help I can't go on")]
    assert Flag.UNREAD_MESSAGE in Flag(story.record().flags)
    assert position(await story.press(patient, "Continue")) == (1, 16)
    assert "988" in patient.messages[-2].text


@pytest.mark.both_databases
async def test_a_double_tap_and_a_replay_answer_once(story):
    patient = await story.patient()
    question = keyboard(patient)
    update = patient.press(question, "1")
    patient.press(question, "3")
    story.api.deliver(update)
    await story.settled()
    assert story.checkins()[0].answers == {"1": 1}
    assert position(keyboard(patient)) == (2, 16) and "from earlier" in keyboard(patient).text


async def test_a_double_tap_on_send_leaves_the_summary_alone(story):
    patient = await story.patient()
    await story.answer(patient, totalling(9))
    review = keyboard(patient)
    patient.press(review, "Send")
    await story.press(patient, "Send", review)
    assert "9 out of 27" in patient.messages[-2].text
    assert "no check-in open" in patient.messages[-1].text
    assert len(story.checkins()) == 1


async def test_last_weeks_button_changes_nothing_and_shows_where_they_are(story):
    patient = await story.patient()
    old = keyboard(patient)
    await story.check_in(patient, {})
    await story.skip(days=7)
    await story.answer(patient, {}, before=3)

    await story.press(patient, "3", old)

    assert position(keyboard(patient)) == (3, 16)
    assert [checkin.answers["1"] for checkin in story.checkins()] == [0, 0]


async def test_forged_buttons_and_unreadable_updates_change_nothing_and_stop_nothing(story):
    await story.contact()
    patient, other = await story.patient("P-1"), await story.patient("P-2")
    question = keyboard(patient)
    stem = question.buttons[0].data.removesuffix("0")
    forged = [stem + move for move in ("4", "-1", "٢", "send", "same", "")]
    forged += [
        "q:1:0:12:3",
        "q:1:0:REVIEW:send",
        "q:" + "9" * 30 + ":0:12:3",
        "pgi:1:1",
        "setup:zone:Nowhere",
        "x",
        ":",
    ]
    for data in [*forged, "alert:1:ack", "alert", "plan:next:x", "consent:no"]:
        patient.press_data(question, data)
    other.press_data(keyboard(other), question.buttons[3].data)
    for junk in ({"message": 5}, {"callback_query": {"id": 1}}, {"message": {"chat": {"id": "x"}}}, {"novelty": {}}):
        story.api.deliver({"update_id": patient.say("/privacy")["update_id"]} | junk)
    await story.settled()

    assert [checkin.answers for checkin in story.checkins()] == [{}, {}]
    assert story.alerts() == []
    assert "3 out of 27" in (await story.check_in(patient, {5: 3})).text


async def test_a_baseline_can_be_reset_for_a_new_treatment(story):
    patient = await story.patient()
    await story.check_in(patient, totalling(20))
    story.act("P-1", notes.reset_baseline, "New medicine", "Dr Invented")
    assert "starting point" in (await story.check_in(patient, totalling(16))).text
    assert "8 lower" in (await story.check_in(patient, totalling(8))).text
    assert story.record().baseline_total == 16


async def test_the_global_question_follows_follow_ups_only_and_only_if_turned_on(story):
    patient, other = await story.patient("P-1", pgi="yes"), await story.patient("P-2")
    for person in (patient, other):
        await story.check_in(person, {})
        assert not person.keyboards
        await story.check_in(person, {})
    assert not other.keyboards
    await story.press(patient, "2 ·")
    assert [checkin.pgi for checkin in story.checkins()] == [None, None, 2, None]


async def test_a_patient_gets_their_own_data_and_nobody_elses(story):
    patient, other = await story.patient("P-1", name="Ann Example"), await story.patient("P-2")
    await story.check_in(patient, {5: 3})
    await story.say(patient, "mine")
    await story.say(other, "theirs")

    data = json.loads((await story.say(patient, "/mydata")).document[1])

    assert (data["name"], [message["text"] for message in data["messages"]]) == ("Ann Example", ["mine"])
    (checkin,) = data["checkins"]
    assert {"item": "5", "answer": 3, "question": "Sadness", "meaning": "I was sad almost the whole time."} in checkin[
        "answers"
    ]


@pytest.mark.one_database
@pytest.mark.every_tap
@pytest.mark.extra
async def test_the_studys_complete_forms_get_the_studys_totals_through_the_chat(story):
    columns = "vsoin vmnin vemin vhysm vmdsd vapdc vapin vwtdc vwtin vcntr vvwsf vsuic vintr vengy vslow vagit"
    domains = [(1, 2, 3, 4), (5,), (6, 7, 8, 9), (10,), (11,), (12,), (13,), (14,), (15, 16)]
    forms = []
    for row in csv.DictReader(shared_file("data/tcp_qids01.tsv").read_text().splitlines()[1:], delimiter="\t"):
        answers = {n: int(row[name]) for n, name in enumerate(columns.split(), 1) if row[name] in ("0", "1", "2", "3")}
        if all(any(item in answers for item in domain) for domain in domains):
            forms.append((await story.patient(f"P-{len(forms)}"), answers, int(row["qvtot"])))
    assert len(forms) == 69

    while busy := [(person, answers) for person, answers, _ in forms if person.keyboards]:
        for person, answers in busy:
            person.press(keyboard(person), choice(keyboard(person), answers))
        await story.settled()

    assert [checkin.total for checkin in story.checkins()] == [total for _, _, total in forms]


async def test_a_number_typed_again_while_telegram_holds_our_reply_answers_nothing(story):
    patient = await story.patient()
    story.api.fail_next("sendMessage", 429, "Too Many Requests: retry after 30", chat=patient, retry_after=30)
    await story.say(patient, "3")
    await story.say(patient, "3")
    assert story.checkins()[0].answers == {"1": 3} and not patient.keyboards
