"""Puts messages straight into the outbox, for tests of how they leave it."""

from bot.care.messaging import outbox
from bot.care.monitoring import reach
from bot.store.tables import Priority


def queue(story, person, words, priority=Priority.PROMPT, times=1):
    with story.clinic.writing() as work:
        for number in range(times):
            outbox.to_chat(work, reach.chat_for(work, person.id).id, {"text": f"{words} {number}"}, priority)


def acquaintance(story):
    person = story.api.person("Someone")
    person.unblock(quietly=True)
    return person
