"""Writing a safety plan, and leaving it half way."""

import pytest

from bot.store.tables import PatientMessage


@pytest.mark.one_database
@pytest.mark.parametrize("between", ["/help", "an hour"])
async def test_a_plan_left_half_way_does_not_swallow_a_cry_for_help(story, between):
    patient = await story.patient()
    await story.say(patient, "/plan")
    await story.press(patient, "Write")
    await (story.say(patient, "/help") if between == "/help" else story.skip(hours=1))
    assert "988" in (await story.say(patient, "Today is very hard")).text
    assert story.count(PatientMessage) == 1 and story.record().safety_plan is None


@pytest.mark.one_database
async def test_leaving_the_plan_leads_back_to_what_it_interrupted(story):
    answering, joining = await story.patient("P-1"), await story.open(story.patient_link("P-2"))
    await story.press(joining, "I agree")
    for person, interrupted in ((answering, "1 of 16"), (joining, "your time right now")):
        await story.say(person, "/plan")
        assert interrupted in (await story.press(person, "Not now")).text


async def test_a_safety_plan_is_written_step_by_step_and_shown_with_the_crisis_lines(story):
    await story.contact()
    patient = await story.patient()
    await story.say(patient, "/plan")
    await story.press(patient, "Write")
    await story.say(patient, "Not sleeping <at all>")
    await story.press(patient, "Skip")
    await story.say(patient, "x" * 401)
    await story.say(patient, "2")
    await story.press(patient, "Finish")
    assert story.record().safety_plan == {"signs": "Not sleeping <at all>", "distraction": "2"}
    assert story.checkins()[0].answers == {}

    await story.say(patient, "/checkin")
    await story.risk_answer(patient)
    assert "988" in patient.messages[-2].text and "Not sleeping <at all>" in patient.messages[-2].text
