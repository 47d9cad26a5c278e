"""Rule 7: no total is given for a form with a blank domain."""

from bot.care.monitoring import checkins


async def test_rule_7_a_blank_domain_is_never_counted_as_zero(story):
    await story.answer(await story.patient(), {1: 3, 5: 3}, before=15)
    await story.skip(days=2)
    story.act("P-1", checkins.enter_form, "qids-sr16", {str(item): 1 for item in range(1, 15)}, "A typist")
    assert [(checkin.status, checkin.total) for checkin in story.checkins()] == [("expired", None)] * 2
    assert story.record().baseline_total is None
