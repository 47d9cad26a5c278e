"""Rule 14: nobody is congratulated, or shown to staff as simply well, within 28 days of a risk answer."""

import pytest

from bot.outcomes.flags import Flag
from tests.support.story import pages, totalling

PRAISE = ("treatment aims for", "a real change", "few or no symptoms")


def praised(summary):
    return any(words in summary.text for words in PRAISE)


async def test_rule_14_zeros_after_a_risk_answer_get_no_praise_and_the_watch_runs_its_28_days(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, totalling(15) | {12: 3})
    await story.skip(minutes=5)
    assert not praised(await story.check_in(patient, {}))
    await story.resolve(nurse)
    assert Flag(story.record().flags) == Flag.WATCHED
    for days in (7, 4):
        await story.skip(days=days, minutes=1)
    assert "The next check-in was missed" in pages(nurse)[-1].text
    await story.resolve(nurse)
    await story.skip(days=16)
    assert not praised(await story.check_in(patient, {}))
    await story.skip(days=1)
    assert story.record().flags == 0
    assert praised(await story.check_in(patient, {}))


@pytest.mark.one_database
async def test_rule_14_an_answer_of_1_gets_support_in_place_of_praise(story):
    patient = await story.patient()
    await story.check_in(patient, totalling(15))
    summary = await story.check_in(patient, {12: 1})
    assert not praised(summary) and "painful thoughts" in summary.text


@pytest.mark.one_database
@pytest.mark.parametrize("sign", ["the help button", "words", "words that staff found harmless"])
async def test_rule_14_help_and_words_of_risk_start_the_watch_too(story, sign):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, totalling(15))
    await story.say(patient, "/help" if "help" in sign else "I want to die")
    if "help" in sign:
        await story.press(patient, "I need help")
    await story.resolve(nurse, "Read, and" if "harmless" in sign else "Spoke")
    await story.say(patient, "/checkin")
    assert praised(await story.check_in(patient, {})) == ("harmless" in sign)
    assert Flag(story.record().flags) == (0 if "harmless" in sign else Flag.WATCHED)
