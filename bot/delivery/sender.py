"""The loop that empties the outbox."""

import asyncio
import contextlib
import itertools
import logging
import time
from collections.abc import Collection

from bot.background import Background
from bot.care.clinic import Clinic, Work
from bot.delivery import claim, pacing, settle
from bot.delivery.by_apprise import AppriseCourier
from bot.delivery.by_telegram import TelegramCourier
from bot.delivery.parcel import Fate, Parcel, Receipt
from bot.health import SENDER, Pulse
from bot.store.database import UNAVAILABLE
from bot.store.locks import Locks
from bot.store.tables import Priority
from bot.telegram.client import Telegram

log = logging.getLogger(__name__)

IDLE_SECONDS = 0.25
"""How soon we notice a retry that is due, or a row that another process queued."""
CHECK_SEATS_SECONDS = 1
ROOM_FOR_PROMPTS, ROOM_FOR_REPLIES = 100, 500
"""With this many sends in flight, no more of that kind start. Alerts always do."""


def seat_lock(seat: int) -> str:
    return f"seat-{seat}"


class Sender:
    """Each process takes a numbered seat and holds its lock. Claims in a seat that nobody holds are orphans."""

    def __init__(self, clinic: Clinic, telegram: Telegram, background: Background, locks: Locks, pulse: Pulse) -> None:
        self._clinic, self._locks, self._pulse = clinic, locks, pulse
        self._by_telegram, self._by_apprise = TelegramCourier(telegram, background), AppriseCourier()
        self._seat: int | None = None
        self._seats_checked = 0.0
        self._sending: dict[int, asyncio.Task[None]] = {}
        """By outbox row, until the receipt is recorded."""
        self._receipts: list[Receipt] = []
        self._recent = pacing.RecentSends()
        self._work_waiting = asyncio.Event()
        self._draining = False

    def wake(self) -> None:
        self._work_waiting.set()

    def drain(self) -> None:
        """`run` returns once the alerts and replies that can go now have gone. Prompts wait for the next start."""
        self._draining = True
        self.wake()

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
                    failing, self._seats_checked = True, 0
                    await asyncio.sleep(IDLE_SECONDS)
                    continue
                if self._draining and not self._sending and wait is None:
                    return
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(IDLE_SECONDS if wait is None else min(wait, IDLE_SECONDS)):
                        await self._work_waiting.wait()
        finally:
            for task in self._sending.values():
                task.cancel()
            self._by_apprise.close()

    async def _turn(self) -> float | None:
        woken = self._work_waiting.is_set()
        self._work_waiting.clear()
        if self._seat is None or (not self._draining and time.monotonic() - self._seats_checked > CHECK_SEATS_SECONDS):
            self._seat = await asyncio.to_thread(self._check_seats, set(self._sending))
            self._seats_checked = time.monotonic()
        receipts, in_flight = self._receipts[:], len(self._sending) - len(self._receipts)
        rate = self._clinic.settings.telegram_rate
        bunched = rate and not self._draining and self._recent.count(time.monotonic()) > max(rate, 1)
        lowest = Priority.REPLY if bunched or self._draining or in_flight >= ROOM_FOR_PROMPTS else Priority.PROMPT
        lowest = lowest if in_flight < ROOM_FOR_REPLIES else Priority.ALERT
        claimed = await asyncio.to_thread(self._exchange, receipts, self._seat, lowest, woken)
        del self._receipts[: len(receipts)]
        for receipt in receipts:
            self._sending.pop(receipt.parcel.id, None)
        for parcel in claimed.parcels:
            self._recent.start(parcel.telegram_calls)
            self._sending[parcel.id] = asyncio.create_task(self._send(parcel))
        self._pulse.beat(SENDER)
        return 0.25 / rate if bunched and claimed.wait is None else claimed.wait

    async def _send(self, parcel: Parcel) -> None:
        started = time.monotonic()
        try:
            receipt = await (self._by_apprise if parcel.url else self._by_telegram).deliver(parcel)
        except Exception:
            log.exception("Sending outbox row %s failed.", parcel.id)
            receipt = Receipt(parcel, Fate.TIMED_OUT)
        self._recent.finish(parcel.telegram_calls, started, time.monotonic())
        self._pulse.counts["sends", receipt.fate] += 1
        self._receipts.append(receipt)
        self.wake()

    def _exchange(self, receipts: list[Receipt], seat: int, lowest: Priority, woken: bool) -> claim.Claim:
        """Hands in receipts and takes out parcels, in one commit."""

        def exchange(work: Work) -> claim.Claim:
            pace = claim.take_turn(work)
            settle.settle_sent(work, [receipt for receipt in receipts if receipt.fate == Fate.SENT])
            return claim.claim(work, pace, seat, lowest)

        if not (woken or receipts):
            with self._clinic.reading() as work:
                if not claim.anything_ready(work, lowest):
                    return claim.Claim()
        for receipt in receipts:
            if receipt.fate != Fate.SENT:
                self._hand_in_failure(receipt)
        return self._clinic.do(exchange)

    def _hand_in_failure(self, receipt: Receipt) -> None:
        try:
            self._clinic.do(lambda work: settle.settle_failure(work, claim.take_turn(work), receipt))
        except UNAVAILABLE:
            raise
        except Exception:
            # The row stays claimed until the seats are next checked, and then goes out again.
            log.exception("The failure of outbox row %s could not be recorded.", receipt.parcel.id)

    def _check_seats(self, in_hand: Collection[int]) -> int:
        """Makes sure of our own seat, and frees the claims of processes that have died."""
        seats = itertools.chain([] if self._seat is None else [self._seat], itertools.count())
        ours = next(seat for seat in seats if self._locks.take(seat_lock(seat)))
        with self._clinic.reading() as work:
            orphaned = claim.seats_with_claims(work, but=in_hand)
        for seat in orphaned:
            if seat is not None and self._locks.take(seat_lock(seat)):
                try:
                    self._clinic.do(claim.release, seat, in_hand)
                finally:
                    if seat != ours:
                        self._locks.release(seat_lock(seat))
        return ours
