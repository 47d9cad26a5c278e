"""Rule 3: only a person stops an escalation, and only an outcome resolves it."""

from tests.support.story import pages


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
