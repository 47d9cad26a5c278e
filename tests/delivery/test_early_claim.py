"""The next screen is claimed in the commit that stores the tap, when that changes nothing but the wait."""

import asyncio

import pytest
from sqlalchemy import event, select

from bot.care.messaging import outbox
from bot.care.monitoring import reach
from bot.delivery import claiming
from bot.delivery.sender import OutboxSender
from bot.health import Pulse
from bot.store.locks import open_locks
from bot.store.tables import Outgoing, Pace, Priority
from tests.support.story import position

pytestmark = pytest.mark.both_databases


def post(work, address=1, priority=Priority.REPLY):
    return outbox.to_chat(work, reach.chat_for(work, address).id, {"text": "Next", "screen": True}, priority)


def claims_early(work, address=1):
    post(work, address)
    return claiming.claim_new_screen(work, 0) is not None


def claims(clinic):
    with clinic.reading() as work:
        return work.session.scalars(select(Outgoing.claimed_by)).all()


class Unanswering:
    def __init__(self):
        self.got = []

    async def deliver(self, delivery):
        self.got.append(delivery)
        await asyncio.Event().wait()


@pytest.fixture
async def sending(clinic):
    locks, channel = open_locks(clinic.database), Unanswering()
    sender = OutboxSender(clinic, {"telegram": channel}, locks, Pulse(clinic.clock))
    await sender._turn()
    yield sender, channel.got
    for task in sender._sending.values():
        task.cancel()
    locks.close()


async def test_a_tap_gets_its_next_question_with_no_claim_of_the_senders(story, monkeypatch):
    person = await story.patient()
    monkeypatch.setattr(claiming, "claim", lambda *_: claiming.Claimed())
    await story.press(person, "0")
    assert position(person.keyboards[-1]) == (2, 16)
    assert story.count(Outgoing) == 0


@pytest.mark.parametrize(
    ("address", "priority", "early"),
    [(2, Priority.ALERT, False), (2, Priority.REPLY, False), (2, Priority.PROMPT, True), (1, Priority.PROMPT, False)],
)
def test_it_passes_only_other_chats_prompts(clinic, address, priority, early):
    clinic.do(post, address, priority)
    assert clinic.do(claims_early) == early


def test_it_keeps_to_the_rate(clinic):
    clinic.settings.telegram_rate = 1

    def three(work):
        return [claims_early(work, address) for address in (1, 2, 3)]

    assert clinic.do(three) == [True, True, False]


@pytest.mark.postgresql_only
def test_it_does_not_wait_for_another_senders_turn(clinic):
    with clinic.writing() as other:
        assert isinstance(claiming.take_turn(other), Pace)
        assert not clinic.do(claims_early)


async def test_a_check_of_the_locks_that_began_earlier_does_not_release_it(clinic, sending):
    sender, got = sending
    sender.do_and_send(post)
    sender._check_locks(in_hand=set())
    await asyncio.sleep(0.01)
    assert (claims(clinic), len(got)) == ([0], 1)


async def test_nothing_leaves_if_the_commit_fails(clinic, sending):
    sender, got = sending

    def fail(_):
        raise OSError

    def post_and_fail(work):
        post(work)
        event.listen(work.session, "before_commit", fail)

    with pytest.raises(OSError):
        sender.do_and_send(post_and_fail)
    await asyncio.sleep(0.01)
    assert (claims(clinic), got, sender._claimed_early) == ([], [], set())
