"""Stores what updates mean. Only after that may Telegram be told that we have them."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from telegram.error import TelegramError

from bot.care.alerting.page_text import ACTION as ALERT_ACTION
from bot.care.chat.events import Event, Tapped
from bot.care.chat.incoming import Incoming
from bot.care.clinic import Clinic, Work
from bot.channels.arrivals import mark_seen
from bot.channels.telegram.channel import NAME
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.updates import read_update
from bot.channels.throttle import Throttle
from bot.conversation.questions import ACTION
from bot.health import Pulse
from bot.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

LONGEST_BATCH = 100
REPLIES_FIRST_SECONDS = 0.04
"""A head start for the next questions, so that stopping the spinners is done while those are in flight."""


@dataclass
class Arrival:
    fingerprint: str
    event: Event
    flooding: bool
    fresh: bool = False
    toast: str | None = None


class Intake:
    def __init__(self, clinic: Clinic, telegram: Telegram, pulse: Pulse) -> None:
        self._clinic, self._telegram, self._pulse = clinic, telegram, pulse
        self.commit: Callable[[Callable[[Work], None]], None] = clinic.do
        """Runs a batch's transaction. The service puts the sender's own here, which saves the reply a commit."""
        self._throttle = Throttle(clinic.clock)
        self._waiting: list[tuple[Any, asyncio.Future[None]]] = []
        self._gathering: asyncio.Task[None] | None = None
        self._toasts: set[asyncio.Task[None]] = set()

    async def take(self, updates: Sequence[Any]) -> None:
        """Returns once they are committed, all in one transaction. Raises if the database is away."""
        arrivals = []
        for update in updates:
            if event := read_update(update, self._telegram.known_username):
                arrivals.append(Arrival(self._fingerprint(update, event), event, self._throttle.flooding(event.chat)))
            else:
                self._pulse.counts["updates", "ignored"] += 1
        if arrivals:
            await asyncio.to_thread(self._store, arrivals)
        for arrival in arrivals:
            outcome = "throttled" if arrival.flooding else "handled"
            self._pulse.counts["updates", outcome if arrival.fresh else "duplicate"] += 1
            if isinstance(arrival.event, Tapped) and arrival.fresh:
                self._answer_tap(arrival, arrival.event)

    async def take_one(self, update: Any) -> None:
        """For the webhook. Updates that arrive during one commit share the next."""
        stored = asyncio.get_running_loop().create_future()
        self._waiting.append((update, stored))
        if self._gathering is None or self._gathering.done():
            self._gathering = asyncio.create_task(self._take_waiting())
        await asyncio.shield(stored)

    async def finish(self) -> None:
        if self._toasts:
            await asyncio.wait(self._toasts, timeout=2)

    async def _take_waiting(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:LONGEST_BATCH], self._waiting[LONGEST_BATCH:]
            try:
                await self.take([update for update, _ in batch])
            except Exception as error:
                for _, stored in batch:
                    stored.set_exception(error)
            else:
                for _, stored in batch:
                    stored.set_result(None)

    def _fingerprint(self, update: Any, event: Event) -> str:
        """More than the id: Telegram can start its ids again, and one might match an id we remember."""
        message = update.get("message") if isinstance(update.get("message"), dict) else {}
        what = event.query_id if isinstance(event, Tapped) else message.get("message_id")
        return self._clinic.database.keys.lookup("update", (update.get("update_id"), event.chat, what))

    def _store(self, arrivals: list[Arrival]) -> None:
        try:
            self.commit(lambda work: _receive(work, arrivals))
        except UNAVAILABLE:
            raise
        except Exception:
            if len(arrivals) == 1:
                log.exception("An update could not be handled.")
                self._give_up_on(arrivals[0])
            else:
                for arrival in arrivals:
                    self._store([arrival])

    def _give_up_on(self, arrival: Arrival) -> None:
        self._pulse.counts["updates", "failed"] += 1
        try:
            self._clinic.do(_apologise, arrival)
        except UNAVAILABLE:
            raise
        except Exception:
            log.exception("Nor could its sender be told so.")

    def _answer_tap(self, arrival: Arrival, tap: Tapped) -> None:
        """Stops the button's spinner. Nothing waits for it, and it does not matter if it fails."""

        async def answer() -> None:
            await asyncio.sleep(REPLIES_FIRST_SECONDS)
            with contextlib.suppress(TelegramError):
                await self._telegram.call("answerCallbackQuery", callback_query_id=tap.query_id, text=arrival.toast)

        if arrival.toast is None and tap.data.startswith(f"{ACTION}:"):
            self._throttle.forgive(tap.chat)
        elif arrival.flooding and not tap.data.startswith(f"{ALERT_ACTION}:"):
            return
        task = asyncio.create_task(answer())
        self._toasts.add(task)
        task.add_done_callback(self._toasts.discard)


def _receive(work: Work, arrivals: list[Arrival]) -> None:
    unseen = mark_seen(work, [arrival.fingerprint for arrival in arrivals])
    incoming = Incoming(work, {arrival.event.chat for arrival in arrivals if arrival.fingerprint in unseen}, NAME)
    for arrival in arrivals:
        arrival.fresh = arrival.fingerprint in unseen
        if arrival.fresh:
            unseen.remove(arrival.fingerprint)
            arrival.toast = incoming.receive(arrival.event, arrival.flooding)


def _apologise(work: Work, arrival: Arrival) -> None:
    if mark_seen(work, [arrival.fingerprint]):
        Incoming(work, [arrival.event.chat], NAME).apologise(arrival.event)
