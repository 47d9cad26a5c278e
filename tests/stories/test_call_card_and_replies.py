"""What the nurse can see and do once they have taken an incident."""

import json

import pytest

from bot import phones
from bot.care import fields
from bot.care.actions import protocol, record, replies
from bot.care.actor import at_command_line
from bot.care.alerting import teams
from bot.care.monitoring import patients
from bot.errors import Problem
from bot.safety.crisis import LONGEST_PLAN_STEP, PLAN_STEPS
from bot.store.tables import AlertEvent, Contact, StaffMessage
from tests.support.story import everything, keyboard, pages, position

ANN = at_command_line("Dr Ann")
CARD = {
    "name": "Zoë <b>Madeup",
    "phone": "(312) 555-0100",
    "second_phone": "773 555 0101 evenings",
    "date_of_birth": "5 Jan 1980",
    "address": "12 Invented Road\nChicago",
    "emergency_contact": "Sam, her brother",
    "emergency_phone": "+44 20 7946 0000",
}


async def taken(story, **details):
    nurse, patient = await story.contact(), await story.patient(**details)
    await story.check_in(patient, {12: 2})
    await story.press(nurse, "Acknowledge")
    return nurse, patient


async def more(story, nurse, button):
    await story.press(nurse, "More")
    return await story.press(nurse, button)


async def test_whoever_takes_it_gets_the_whole_card_and_the_others_do_not(story):
    nurse, other, patient = await story.contact(), await story.contact("Other"), await story.patient(**CARD)
    story.do(protocol.change, ANN, 1, "Ring twice, then send someone round.")
    story.do(record.add_treatment_change, ANN, 1, "Started an invented medicine")
    story.do(record.add_note, ANN, 1, "Lives alone")
    story.act("P-1", lambda work, found: setattr(found, "safety_plan", {"people": "My aunt"}))
    await story.check_in(patient, {12: 2})
    await story.resolve(nurse, "Urgent visit")
    await story.say(nurse, "Seen on Friday")
    await story.say(patient, "I want to die")
    card = (await story.press(nurse, "Acknowledge")).text
    for part in (
        *("Zoë <b>Madeup (P-1)", "Phone: +13125550100", "+17735550101 evenings", "Sam, her brother: +442079460000"),
        *("12 Invented Road, Chicago", "5 Jan 1980 (age 46)", "Mon 10:00 in Chicago", "send someone round"),
        *("My aunt", "an invented medicine", "Lives alone", "Urgent visit arranged. Seen on Friday"),
    ):
        assert part in card
    other.press_data(keyboard(other), "alert:2:card")
    await story.settled()
    assert "Invented Road" not in everything(other)


@pytest.mark.one_database
async def test_the_longest_card_arrives_whole(story):
    nurse, patient = await story.contact(), await story.patient()
    story.do(protocol.change, ANN, 1, "&" * 3000)
    for _ in range(3):
        story.do(record.add_note, ANN, 1, "😔" * 4000)
    plan = dict.fromkeys(PLAN_STEPS, "§" * LONGEST_PLAN_STEP)
    story.act("P-1", lambda work, found: setattr(found, "safety_plan", plan))
    await story.risk_answer(patient)
    await story.press(nurse, "Acknowledge")
    assert [everything(nurse).count(character) for character in "&😔§"] == [3000, 12000, 2400]


@pytest.mark.parametrize(
    ("typed", "country", "shown"),
    [
        ("020 7946 0000", "GB", "+442079460000"),
        ("+44 (0)20 7946 0000", None, "+442079460000"),
        ("312.555.0100 x12", "US", "+13125550100 ext. 12"),
        ("312-555-0100 (mum)", "US", "+13125550100 (mum)"),
        ("555-0100", "US", None),
        ("312 555 0100", None, None),
        ("+1 312", "US", None),
    ],
)
def test_a_number_is_shown_in_plus_form_or_doubted(typed, country, shown):
    assert phones.in_plus_form(typed, country) == (shown or typed)
    assert bool(phones.doubt_about(typed, country)) == (shown is None)


def test_a_date_of_birth_is_never_guessed():
    written = ("1980-12-31", "31/12/1980", "12/31/1980", "31st December 1980", "Dec 31, 1980", "1980-12-31T00:00:00")
    assert {fields.date_of_birth(text) for text in written} == {"1980-12-31"}
    for text, cause in {"01/02/1980": "could be", "1/2/80": "not a date", "2999-01-01": "not a date"}.items():
        with pytest.raises(Problem, match=cause):
            fields.date_of_birth(text)


@pytest.mark.one_database
def test_a_roster_carries_the_card_and_a_doubtful_detail_keeps_nobody_out(qidsbot, tmp_path):
    (tmp_path / "dated.csv").write_text("patient,DOB,Address\nA,01/02/1980,1 Invented Road\nB,25/02/1980,\n")
    (tmp_path / "doubtful.csv").write_text("patient,dob,phone\nC,01/02/1980,555-0100\n")
    qidsbot("patient", "import", "dated.csv")
    warnings = qidsbot.run("patient", "import", "doubtful.csv").stderr
    assert "could be 1980-01-02 or 1980-02-01" in warnings and "not a whole phone number" in warnings
    assert [row["patient"] for row in qidsbot.json("patient", "list")] == ["A", "B", "C"]


async def test_a_message_goes_only_by_its_own_button_and_the_patient_sees_who_wrote(story):
    nurse, patient = await taken(story)
    assert "cannot see it" in (await story.say(nurse, "She sounds drunk")).text
    await more(story, nurse, "Write to")
    preview = await story.say(nurse, "Ringing you <now>")
    assert "Ringing you" not in everything(patient)
    nurse.press(preview, "Send")
    await story.press(nurse, "Send", preview)
    assert everything(patient).count("Nurse, from your care team, wrote:\n\nRinging you <now>") == 1
    await story.say(nurse, "No answer yet")
    await story.say(patient, "ok")
    assert "drunk" not in everything(patient) and "No answer" not in everything(patient)
    assert story.alerts()[0].note == "She sounds drunk\nNo answer yet"
    assert "Ringing you <now>" in pages(nurse)[-1].text and story.rows(StaffMessage)[0].delivered_at
    await story.say(patient, "/mydata")
    assert [each["from"] for each in json.loads(patient.messages[-1].document[1])["replies"]] == ["Nurse"]


@pytest.mark.one_database
@pytest.mark.parametrize(("choice", "note"), [("Keep as", "On reflection, private"), ("Discard", None)])
async def test_a_draft_can_be_kept_private_or_discarded(story, choice, note):
    nurse, patient = await taken(story)
    await more(story, nurse, "Write to")
    preview = await story.say(nurse, "On reflection, private")
    await story.press(nurse, choice)
    await story.press(nurse, "Send", preview)
    assert "reflection" not in everything(patient) and story.alerts()[0].note == note


@pytest.mark.one_database
async def test_words_meant_for_one_patient_are_not_drafted_once_another_has_come_between(story):
    nurse, _ = await taken(story)
    await more(story, nurse, "Write to")
    story.alert("P-2")
    await story.settled()
    await story.say(nurse, "On my way")
    assert not story.count(StaffMessage) and "I have not saved that" in everything(nurse)


@pytest.mark.one_database
async def test_an_answer_to_a_reply_is_neither_scored_nor_filed_in_the_plan(story):
    answering, planning = await story.patient("P-1"), await story.patient("P-2")
    await story.check_in(planning, {})
    await story.say(planning, "/plan")
    await story.press(planning, "Write")
    for number, person in enumerate((answering, planning), 1):
        story.do(replies.write, ANN, number, "Which flat are you in?")
        await story.settled()
        await story.say(person, "3")
    assert story.checkins()[0].answers == {} and story.record("P-2").safety_plan is None
    assert position(await story.press(answering, "Continue")) == (1, 16)


@pytest.mark.one_database
async def test_the_command_line_writes_notes_and_hands_over(story, qidsbot):
    _, patient = await taken(story, **CARD)
    lead = await story.contact("Lead", 2)
    assert "12 Invented Road" in qidsbot("alert", "card", "1")
    qidsbot("patient", "message", "P-1", "We are thinking of you", "--by", "Dr Ann")
    qidsbot("alert", "note", "1", "Rang her GP", "--by", "Dr Ann")
    qidsbot("alert", "hand-over", "1", "--to", "lead", "--by", "Dr Ann")
    await story.settled()
    assert "Dr Ann, from your care team" in everything(patient) and story.alerts()[0].note == "Rang her GP"
    assert "handing this over to Lead" in qidsbot("alert", "show", "1") and pages(lead)
    patient.block()
    await story.settled()
    assert "Phone them as well" in qidsbot.run("patient", "message", "P-1", "Hello", "--by", "Dr Ann").stderr


@pytest.mark.parametrize("colleague", ["acknowledges", "ignores it", "has blocked the bot"])
async def test_a_handover_is_the_colleagues_once_they_take_it_and_otherwise_climbs(story, colleague):
    nurse, patient = await taken(story)
    lead = await story.contact("Lead", 2)
    if colleague == "has blocked the bot":
        lead.block(quietly=True)
    await more(story, nurse, "Hand over")
    await story.press(nurse, "Hand to Lead")
    if colleague == "acknowledges":
        await story.press(lead, "Acknowledge")
        await story.say(patient, "who is ringing me")
        assert [len(pages(each)) for each in (nurse, lead)] == [1, 2]
    else:
        await story.skip(minutes=15 if colleague == "ignores it" else 0)
        assert len(pages(nurse)) == 2 and story.alerts()[0].status == "open"
    assert "Nobody on your" not in everything(patient)


@pytest.mark.one_database
async def test_a_closed_incident_takes_a_note_weeks_later(story):
    nurse, _ = await taken(story)
    await story.press(nurse, "Record")
    await story.press(nurse, "Spoke")
    await story.skip(hours=2)
    assert "not saved" in (await story.say(nurse, "Lunch?")).text
    nurse.say("Admitted that night", reply_to=pages(nurse)[0])
    await story.settled()
    assert story.rows(AlertEvent)[-1].detail == "Nurse: Admitted that night"


@pytest.mark.one_database
@pytest.mark.parametrize("typed", ["/start", "/alerts", "ack"])
async def test_a_nurse_who_has_cleared_their_chat_is_shown_the_open_alert(story, typed):
    nurse = await story.contact()
    assert "No alert is open" in (await story.say(nurse, "/alerts")).text
    story.alert()
    await story.settled()
    nurse.remove(pages(nurse)[0])
    await story.press(nurse, "Acknowledge", await story.say(nurse, typed))
    assert story.alerts()[0].status == "acknowledged"
    story.api.refusals[:] = [each for each in story.api.refusals if "message to edit not found" not in each.description]


@pytest.mark.one_database
async def test_staff_have_their_own_menu_for_as_long_as_they_are_staff(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.until(lambda: "alerts" in story.api.commands_for(nurse), "the staff menu")
    assert "checkin" not in story.api.commands_for(nurse) and "alerts" not in story.api.commands_for(patient)
    story.do(lambda work: teams.remove_contact(work, work.session.get(Contact, 1)))
    await story.say(patient, "/start")
    await story.until(lambda: "checkin" in story.api.commands_for(nurse), "the usual menu")


@pytest.mark.one_database
async def test_an_answer_to_the_nurse_reaches_her_whatever_we_were_asking(story):
    nurse, answering = await story.contact(), await story.patient("P-1")
    joining = await story.open(story.patient_link("P-2"))
    await story.press(joining, "I agree")
    for number, person in enumerate((answering, joining), 1):
        await story.say(person, "I took all my pills")
        story.do(replies.write, ANN, number, "How many, and where are you?")
    await story.settled()
    asked = answering.messages[-2]
    await story.press(answering, "Continue")
    answering.say("3", reply_to=asked)
    await story.say(joining, "Denver")
    assert "“3”" in everything(nurse) and "“Denver”" in everything(nurse)
    assert story.checkins()[0].answers == {} and story.record("P-2").timezone is None
    await story.skip(minutes=16)
    assert "Nobody on your" not in everything(answering)


@pytest.mark.one_database
async def test_in_a_group_only_a_reply_to_the_question_is_meant_for_the_patient(story):
    group, ann, bo = story.api.group("Ward"), story.api.person("Ann"), story.api.person("Bo")
    group.open_link(story.contact_link("Ward"), by=ann)
    await story.risk_answer(await story.patient())
    for button in ("Acknowledge", "More", "Write to"):
        group.press(group.keyboards[-1], button, by=ann)
        await story.settled()
    question = group.messages[-1]
    group.say("Careful, he is often drunk", by=bo, reply_to=pages(group)[0])
    group.say("Ringing you now", by=ann, reply_to=question)
    await story.settled()
    assert story.alerts()[0].note == "Careful, he is often drunk"
    assert [draft.text for draft in story.rows(StaffMessage)] == ["Ringing you now"]


@pytest.mark.one_database
async def test_only_the_corrected_draft_can_be_sent_and_sending_answers_a_ring(story):
    nurse, patient = await taken(story)
    await more(story, nurse, "Write to")
    await story.say(patient, "how many can I take")
    typed = nurse.say("Take 20 tablets")
    await story.settled()
    wrong = nurse.keyboards[-1]
    nurse.edit(typed, "Take 2 tablets")
    await story.settled()
    await story.press(nurse, "Send", wrong)
    await story.press(nurse, "Send")
    assert "Take 2 tablets" in everything(patient) and "20 tablets" not in everything(patient)
    await story.skip(minutes=16)
    assert story.alerts()[0].status == "acknowledged"


@pytest.mark.one_database
async def test_whoever_takes_over_sees_the_notes_and_a_double_tap_is_one_attempt(story):
    nurse, _ = await taken(story)
    lead = await story.contact("Lead", 2)
    await story.say(nurse, "Ambulance sent to her sister's")
    await story.press(nurse, "Record")
    menu = keyboard(nurse)
    nurse.press(menu, "Could not reach")
    await story.press(nurse, "Could not reach", menu)
    await more(story, nurse, "Hand over")
    await story.press(nurse, "Hand to Lead")
    assert "Ambulance sent" in (await story.press(lead, "Acknowledge")).text
    assert "Attempts so far: 1." in pages(lead)[0].text


@pytest.mark.one_database
async def test_a_past_incident_goes_with_the_patient_to_their_new_team(story):
    story.do(teams.add_team, "North")
    nurse, _ = await taken(story)
    await story.press(nurse, "Record")
    await story.press(nurse, "Spoke")
    story.act("P-1", patients.update_patient, {"team": "North"})
    nurse.say("An afterthought", reply_to=pages(nurse)[0])
    await story.settled()
    assert story.alerts()[0].note is None


@pytest.mark.one_database
async def test_acknowledging_again_at_the_command_line_answers_a_ring(story, qidsbot):
    _, patient = await taken(story)
    await story.say(patient, "please ring")
    assert "please ring" in qidsbot("alert", "acknowledge", "1", "--by", "Ann")
    assert "already acknowledged" in qidsbot.fails("alert", "acknowledge", "1", "--by", "Ann")
