"""Rule 4: a message leaves the outbox only after its channel has accepted it."""

from bot.store.tables import Outgoing
from tests.support.story import pages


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
