"""Two processes on one database."""

import pytest

from bot.care.clinic import Clinic
from bot.store.tables import Pace
from tests.support.queueing import acquaintance, queue
from tests.support.story import Story, pages

pytestmark = pytest.mark.both_databases


@pytest.fixture
async def replica(story):
    """A second process, as far as the database can tell."""
    second = Story(Clinic.open(story.clinic.settings.model_copy(update={"http_port": 0}), story.clock), story.api)
    await story.until(lambda: story.api.calls["getUpdates"])
    await second.start()
    yield second
    await second.stop()
    second.clinic.close()


async def test_a_second_process_stands_by_and_takes_over(story, replica):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    assert not [refusal for refusal in story.api.refusals if refusal.code == 409]
    await story.stop()
    await replica.press(patient, "2")
    assert len(pages(nurse)) == 1


async def test_replicas_share_the_send_rate_and_send_nothing_twice(story, replica):
    people = [acquaintance(story) for _ in range(40)]
    story.clinic.settings.telegram_rate = replica.clinic.settings.telegram_rate = 40
    before = story.clock.now().timestamp()
    for number, person in enumerate(people):
        queue((story, replica)[number % 2], person, "prompt")
    await story.settled()
    assert [len(person.messages) for person in people] == [1] * 40
    assert story.rows(Pace)[0].paced_until >= before + 40 / 40 - 1e-3
