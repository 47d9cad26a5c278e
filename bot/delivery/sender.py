"""The loop that empties the outbox."""

import asyncio
import contextlib
import itertools
import logging
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping

from bot.care.clinic import Clinic, Work
from bot.channels.outgoing import ChannelSender, Delivery, Receipt, SendResult
from bot.delivery import claiming, pacing, settle
from bot.health import SENDER, Pulse
from bot.settings import USUAL_CHANNEL
from bot.store.database import UNAVAILABLE
from bot.store.locks import Locks
from bot.store.tables import Priority

log = logging.getLogger(__name__)

IDLE_SECONDS = 0.25
"""How soon we notice a retry that is due, or a row that another process queued."""
CHECK_LOCKS_SECONDS = 1
ROOM_FOR_PROMPTS, ROOM_FOR_REPLIES = 100, 500
"""With this many sends in flight by one way, no more of that kind start by it. Alerts always do."""


def sender_lock(number: int) -> str:
    # Earlier releases took the same name, so they see each other running.
    return f"seat-{number}"


class OutboxSender:
    """Each process takes a number and holds its lock. Claims under a number that nobody holds are a dead process's."""

    def __init__(self, clinic: Clinic, channels: Mapping[str, ChannelSender], locks: Locks, pulse: Pulse) -> None:
        self._clinic, self._channels, self._locks, self._pulse = clinic, channels, locks, pulse
        self._number: int | None = None
        self._locks_checked = 0.0
        self._sending: dict[int, asyncio.Task[None]] = {}
        """By outbox row, until the receipt is recorded."""
        self._claimed_early: set[int] = set()
        """The rows that `do_and_send` has claimed, from before their commit until the receipt is recorded."""
        self._loop: asyncio.AbstractEventLoop | None = None
        self._receipts: list[Receipt] = []
        self._in_flight: Counter[str] = Counter()
        self._recent = pacing.RecentSends()
        self._work_waiting = asyncio.Event()
        self._draining = False

    def wake(self) -> None:
        self._work_waiting.set()

    def drain(self) -> None:
        """`run` returns once the alerts and replies that can go now have gone. Prompts wait for the next start."""
        self._draining = True
        self.wake()

    def do_and_send(self, use_case: Callable[[Work], None]) -> None:
        """As `Clinic.do`, on any thread. A lone next screen is claimed in the same commit, and leaves right after."""
        held: set[int] = set()

        def do_and_claim(work: Work) -> Delivery | None:
            use_case(work)
            locks_are_sure = time.monotonic() - self._locks_checked < 2 * CHECK_LOCKS_SECONDS
            has_room = self._in_flight[USUAL_CHANNEL] < ROOM_FOR_REPLIES and not self._draining
            if self._number is None or not (locks_are_sure and has_room):
                return None
            if delivery := claiming.claim_new_screen(work, self._number):
                held.add(delivery.id)
                self._claimed_early.add(delivery.id)
            return delivery

        try:
            if (delivery := self._clinic.do(do_and_claim)) and self._loop and not self._loop.is_closed():
                self._loop.call_soon_threadsafe(self._start, delivery)
                held.remove(delivery.id)
        finally:
            # If one of these was committed after all, it is released when the locks are next checked.
            self._claimed_early -= held

    async def run(self) -> None:
        try:
            failing = False
            while True:
                try:
                    wait, failing = await self._turn(), False
                except Exception as error:
                    if not failing:
                        log.warning(
                            "The outbox cannot be worked on just now.", exc_info=not isinstance(error, UNAVAILABLE)
                        )
                    failing, self._locks_checked = True, 0
                    await asyncio.sleep(IDLE_SECONDS)
                    continue
                if self._draining and not (self._sending or self._claimed_early) and wait is None:
                    return
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_SECONDS if wait is None else min(wait, IDLE_SECONDS)):
                        await self._work_waiting.wait()
        finally:
            for task in self._sending.values():
                task.cancel()

    async def _turn(self) -> float | None:
        self._loop, woken = asyncio.get_running_loop(), self._work_waiting.is_set()
        self._work_waiting.clear()
        if self._number is None or (
            not self._draining and time.monotonic() - self._locks_checked > CHECK_LOCKS_SECONDS
        ):
            self._number = await asyncio.to_thread(self._check_locks, set(self._sending))
            self._locks_checked = time.monotonic()
        receipts, rate = self._receipts[:], claiming.rate_of(USUAL_CHANNEL, self._clinic.settings)
        bunched = rate and not self._draining and self._recent.count(time.monotonic()) > max(rate, 1)
        crowded = {USUAL_CHANNEL: Priority.REPLY} if bunched else {}
        for way, count in self._in_flight.items():
            if count >= ROOM_FOR_PROMPTS:
                crowded[way] = Priority.REPLY if count < ROOM_FOR_REPLIES else Priority.ALERT
        claimed = await asyncio.to_thread(self._exchange, receipts, self._number, crowded, woken)
        del self._receipts[: len(receipts)]
        for receipt in receipts:
            self._sending.pop(receipt.delivery.id, None)
            self._claimed_early.discard(receipt.delivery.id)
        for delivery in claimed.deliveries:
            self._start(delivery)
        self._pulse.beat(SENDER)
        return 0.25 / rate if bunched and claimed.wait is None else claimed.wait

    def _start(self, delivery: Delivery) -> None:
        self._in_flight[delivery.channel] += 1
        if delivery.channel == USUAL_CHANNEL:
            self._recent.start(delivery.chat_calls)
        self._sending[delivery.id] = asyncio.create_task(self._send(delivery))

    async def _send(self, delivery: Delivery) -> None:
        started = time.monotonic()
        try:
            receipt = await self._channels[delivery.channel].deliver(delivery)
        except Exception:
            log.exception("Sending outbox row %s failed.", delivery.id)
            receipt = Receipt(delivery, SendResult.TIMED_OUT)
        self._in_flight[delivery.channel] -= 1
        if delivery.channel == USUAL_CHANNEL:
            self._recent.finish(delivery.chat_calls, started, time.monotonic())
        self._pulse.counts["sends", receipt.result] += 1
        self._receipts.append(receipt)
        self.wake()

    def _exchange(
        self, receipts: list[Receipt], number: int, crowded: Mapping[str, Priority], woken: bool
    ) -> claiming.Claimed:
        """Hands in receipts and takes out deliveries, in one commit."""
        lowest = Priority.REPLY if self._draining else Priority.PROMPT

        def exchange(work: Work) -> claiming.Claimed:
            pace = claiming.take_turn(work)
            settle.settle_sent(work, [receipt for receipt in receipts if receipt.result == SendResult.SENT])
            return claiming.claim(work, pace, number, lowest, crowded)

        if not (woken or receipts):
            with self._clinic.reading() as work:
                if not claiming.anything_ready(work, lowest, crowded):
                    return claiming.Claimed()
        for receipt in receipts:
            if receipt.result != SendResult.SENT or (receipt.delivery.was_blocked and not receipt.reference):
                self._hand_in_alone(receipt)
        return self._clinic.do(exchange)

    def _hand_in_alone(self, receipt: Receipt) -> None:
        """These can move an incident on, and a fault in that must not stop all sending."""
        record = settle.settle_recovery if receipt.result == SendResult.SENT else settle.settle_failure
        try:
            self._clinic.do(lambda work: record(work, claiming.take_turn(work), receipt))
        except UNAVAILABLE:
            raise
        except Exception:
            # The row stays claimed until the locks are next checked, and then goes out again.
            log.exception("The result of outbox row %s could not be recorded.", receipt.delivery.id)

    def _check_locks(self, in_hand: Collection[int]) -> int:
        """Makes sure of our own number, and frees the claims of processes that have died."""
        numbers = itertools.chain([] if self._number is None else [self._number], itertools.count())
        ours = next(number for number in numbers if self._locks.take(sender_lock(number)))
        with self._clinic.reading() as work:
            orphaned = claiming.senders_with_claims(work, but=in_hand)
        for number in orphaned:
            if number is not None and self._locks.take(sender_lock(number)):
                try:
                    self._clinic.do(self._release, number, in_hand)
                finally:
                    if number != ours:
                        self._locks.release(sender_lock(number))
        return ours

    def _release(self, work: Work, number: int, in_hand: Collection[int]) -> None:
        # With the turn held, no early claim can be committed that we do not know of.
        claiming.take_turn(work)
        claiming.release(work, number, self._claimed_early.union(in_hand))
