"""Rule 10: in an incident any message rings a person and reaches them whole, and words of risk alert at any time."""

import pytest

from bot.care.alerting import teams
from bot.care.messaging import invites
from bot.outcomes.flags import Flag
from bot.store.tables import Contact, PatientMessage
from tests.support.story import SETTLED, everything, keyboard, pages, position

pytestmark = pytest.mark.one_database
OVERDOSE = "I took all my pills"


async def taken(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, {12: 2})
    await story.press(nurse, "Acknowledge")
    return nurse, patient


async def in_a_plan_step(story, patient):
    await story.say(patient, "/plan")
    await story.press(patient, "Write")


WHEREVER = {
    "mid-form": lambda story, patient: story.settled(),
    "idle": lambda story, patient: story.check_in(patient, {}),
    "paused": lambda story, patient: story.say(patient, "/pause"),
    "stopped": lambda story, patient: story.say(patient, "/stop"),
    "choosing a time": lambda story, patient: story.say(patient, "/schedule"),
    "in a plan step": in_a_plan_step,
}
HOWEVER = {
    "typed": lambda patient: patient.say(OVERDOSE),
    "in a caption": lambda patient: patient.send_photo(OVERDOSE),
    "by an edit": lambda patient: patient.edit(patient.say("/privacy"), OVERDOSE),
    "after /help": lambda patient: patient.say(f"/help {OVERDOSE}"),
    "after /start": lambda patient: patient.say(f"/start {OVERDOSE}"),
    "after /stop": lambda patient: patient.say(f"/stop {OVERDOSE}"),
}


@pytest.mark.parametrize(
    ("where", "how"), [*((w, "typed") for w in WHEREVER), *(("idle", h) for h in HOWEVER if h != "typed")]
)
async def test_rule_10_words_of_risk_alert_wherever_and_however_they_are_typed(story, where, how):
    nurse, patient = await story.contact(), await story.patient()
    await WHEREVER[where](story, patient)
    HOWEVER[how](patient)
    await story.settled()
    assert "URGENT" in pages(nurse)[-1].text and OVERDOSE in pages(nurse)[-1].text
    assert any("988" in each.text and "contacting your care team" in each.text for each in patient.messages[-2:])
    assert story.record().safety_plan is None and [alert.kind for alert in story.alerts()] == ["words"]


async def test_rule_10_words_of_risk_alert_before_consent_and_a_minute_after_an_outcome(story):
    nurse, patient = await story.contact(), await story.open(story.patient_link("P-1", **SETTLED))
    await story.say(patient, "i want to die")
    await story.resolve(nurse)
    await story.skip(minutes=1)
    await story.say(patient, OVERDOSE)
    assert [(alert.status, alert.urgent) for alert in story.alerts()] == [("resolved", False), ("open", True)]
    assert (await story.press(patient, "Continue")).button("I agree")


async def test_rule_10_ordinary_words_page_nobody_until_they_have_lain_unread_for_a_day(story):
    nurse, patient = await story.contact(), await story.patient()
    for text in ("this headache is killing me", "I took my pills this morning"):
        assert "may not read it today" in (await story.say(patient, text)).text
    await story.skip(hours=23)
    assert pages(nurse) == []
    await story.skip(hours=1)
    (page,) = pages(nurse)
    assert "still unread" in page.text and "headache" in page.text and "this morning" in page.text
    told = len(patient.messages)
    await story.press(nurse, "Read, and nothing")
    assert story.record().flags == 0 and len(patient.messages) == told
    await story.say(patient, "/pause")
    assert len(pages(nurse)) == 1


@pytest.mark.settings(risk_screen=False)
async def test_rule_10_with_the_screen_off_the_consent_and_the_privacy_words_say_so(story):
    nurse, patient = await story.contact(), await story.patient()
    assert "I don't check what you type" in patient.messages[0].text
    assert "I don't check what you type" in (await story.say(patient, "/privacy")).text
    await story.say(patient, OVERDOSE)
    assert pages(nurse) == []


async def test_rule_10_the_consent_promises_the_screen_only_in_a_language_that_it_has(story):
    english, other = await story.patient("P-1"), await story.patient("P-2", language="xh")
    assert "I also look for plain words" in english.messages[0].text
    assert "I don't check what you type" in other.messages[0].text


async def test_rule_10_pins_cards_and_long_messages_arrive_whole(story):
    nurse, patient = await taken(story)
    long, longest = " ".join(f"word{n}" for n in range(60)), "<😔&>" * 800
    patient.send_location(41.8781, -87.6298)
    patient.send_contact("My sister", "+1 555 0177")
    patient.send_voice()
    for text in (long, longest, "the end"):
        patient.say(text)
    await story.settled()
    for part in ("41.8781, -87.6298", "My sister +1 555 0177", "a voice message", long, "the end"):
        assert part in everything(nurse)
    assert [everything(nurse).count(character) for character in "<😔>"] == [800] * 3


@pytest.mark.parametrize("noise", ["after", "before"])
async def test_rule_10_an_address_is_lost_neither_under_hellos_nor_in_a_flood(story, noise):
    nurse, patient = await taken(story)
    for _ in range(45 if noise == "before" else 0):
        patient.send_photo()
    patient.say("I am at 12 Invented Road")
    for _ in range(5 if noise == "after" else 0):
        patient.say("hello?")
    await story.settled()
    assert "/plan" in (await story.say(patient, "/help")).text
    assert "12 Invented Road" in pages(nurse)[-1].text and len(pages(nurse)) == 2


async def test_rule_10_a_burst_rings_at_once_and_once_more_if_nobody_has_read_the_rest(story):
    nurse, patient = await taken(story)
    for number in range(8):
        await story.say(patient, f"message {number}")
    assert len(pages(nurse)) == 2 and "passing this to your care team" in patient.messages[-1].text
    await story.skip(minutes=1)
    assert len(pages(nurse)) == 3 and not pages(nurse)[-1].silent
    await story.press(nurse, "I have read this")
    await story.skip(minutes=30)
    assert len(pages(nurse)) == 3 and not story.count(PatientMessage, PatientMessage.read_at.is_(None))


async def test_rule_10_taps_and_commands_ring_nobody(story):
    nurse, patient = await taken(story)
    for command in ("/progress", "/help", "/checkin", "1"):
        await story.say(patient, command)
    await story.press(patient, "0")
    await story.skip(minutes=2)
    assert len(pages(nurse)) == 1


async def test_rule_10_a_ring_that_the_owner_ignores_goes_up_the_ladder(story):
    nurse, patient = await taken(story)
    lead = await story.contact("Lead", 2)
    await story.say(patient, "please ring me")
    told = len(patient.messages)
    for _ in range(2):
        await story.skip(minutes=15)
    assert "please ring me" in pages(lead)[0].text and story.alerts()[0].status == "open"
    await story.press(lead, "Acknowledge")
    unread, seen = patient.messages[told:]
    assert "has read your latest message yet" in unread.text and "988" in unread.text and "has now seen" in seen.text
    assert "Acknowledged by Lead" in pages(nurse)[-1].text


async def test_rule_10_for_72_hours_after_a_message_rings_the_owner_and_then_the_ladder(story):
    first, lead = await story.contact("First"), await story.contact("Lead", 2)
    patient = await story.patient()
    await story.check_in(patient, {12: 2})
    await story.skip(minutes=15)
    await story.resolve(lead)
    await story.skip(hours=71)
    await story.say(patient, "can we talk again")
    assert "can we talk again" in pages(lead)[-1].text and "talk again" not in everything(first)
    await story.skip(minutes=15)
    await story.press(first, "Read, and nothing")
    await story.skip(hours=1)
    assert "may not read it today" in (await story.say(patient, "thanks")).text
    assert [alert.status for alert in story.alerts()] == ["resolved"] * 2


@pytest.mark.parametrize("owner", ["off duty", "removed", "blocks the bot"])
async def test_rule_10_a_message_whose_owner_cannot_answer_rings_someone_who_can(story, owner):
    nurse, patient = await taken(story)
    lead = await story.contact("Lead", 2)
    change = {"off duty": lambda w, c: teams.update_contact(w, c, hours="sun"), "removed": teams.remove_contact}
    if owner in change:
        story.do(lambda work: change[owner](work, work.session.get(Contact, 1)))
    else:
        nurse.block(quietly=True)
    await story.say(patient, "are you there")
    assert "are you there" in pages(lead)[-1].text


async def test_rule_10_a_changed_safety_plan_is_flagged_and_in_an_incident_rings(story):
    nurse, patient = await taken(story)
    await in_a_plan_step(story, patient)
    await story.say(patient, "Staying in bed all day")
    assert story.record().safety_plan == {"signs": "Staying in bed all day"}
    assert Flag.PLAN_CHANGED in Flag(story.record().flags) and "Staying in bed" in pages(nurse)[-1].text


@pytest.mark.parametrize(("choice", "status"), [("Stop", "stopped"), ("Pause", "paused"), ("No, keep", "active")])
async def test_a_bare_stop_is_asked_about(story, choice, status):
    patient = await story.patient()
    assert (await story.say(patient, "STOP")).button("I need help")
    await story.press(patient, choice)
    assert story.record().status == status
    assert status != "active" or position(keyboard(patient)) == (1, 16)


@pytest.mark.parametrize("around", ["{}", "the clinic sent me this {} what do I do"])
async def test_a_pasted_link_is_as_good_as_an_opened_one(story, around):
    person = story.api.person("Someone")
    assert (await story.say(person, around.format(story.patient_link("P-1")))).button("I agree")


async def test_rule_10_an_unread_message_waits_for_a_shift_and_does_not_ring_through_the_night(story):
    nurse, patient = await story.contact(hours="09:00-15:00"), await story.patient()
    await story.say(patient, "thanks")
    for text in ("1", "1"):
        patient.say(text)
    await story.skip(hours=26)
    assert pages(nurse) == []
    await story.skip(hours=15, minutes=1)
    await story.skip(hours=7)
    assert len(pages(nurse)) == 1 and "“1”" not in pages(nurse)[0].text
    await story.skip(hours=17)
    assert len(pages(nurse)) == 2


async def test_rule_10_words_beside_a_new_phones_link_and_a_typed_city_are_passed_on(story):
    nurse, _ = await taken(story)
    new_phone = story.api.person("Someone")
    await story.say(new_phone, f"phone died, ring 555-0199 {story.act('P-1', invites.invite).link}")
    await story.say(new_phone, "/schedule")
    await story.press(new_phone, "Another time zone")
    await story.say(new_phone, "Denver")
    assert "555-0199" in pages(nurse)[-1].text and "Denver" in pages(nurse)[-1].text


async def test_rule_10_a_contact_who_is_also_a_patient_is_heard_in_a_reply_to_a_page(story):
    both, lead = await story.contact("Both"), await story.contact("Lead", 2)
    both.open_link(story.patient_link("P-9", **SETTLED))
    story.alert("P-1")
    await story.settled()
    both.say("I am going to kill myself tonight", reply_to=pages(both)[0])
    await story.settled()
    assert "URGENT alert for P-9" in pages(lead)[0].text and story.alerts()[0].note is None
