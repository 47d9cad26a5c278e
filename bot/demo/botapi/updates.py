"""Updates on their way to the bot, and long polling for them."""

import asyncio
import itertools
from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from bot.clock import Clock
from bot.demo.botapi.wire import Json, Refusal

TAP_LIFE = timedelta(seconds=150)
MESSAGE_LIFE = timedelta(hours=24)
# Undocumented; it is about as long as the button's spinner turns.
ANSWER_WITHIN = timedelta(seconds=15)
# Telegram ignores an offset further than this past its newest id.
_OFFSET_SLACK = 10


@dataclass(slots=True)
class Waiting:
    update: Any
    id: int | None
    chat_id: int | None
    expires: datetime
    order: int


class Updates:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.next_id = 500_000_001
        self.allowed: frozenset[str] = frozenset()
        self.queue: deque[Waiting] = deque()
        # While a webhook is set it takes the updates, in place of the queue.
        self.divert: Callable[[Waiting], None] | None = None
        self._order = itertools.count()
        self._handed_out: list[Waiting] = []
        self._poll: asyncio.Future[Refusal | None] | None = None

    def emit(self, kind: str, body: Json) -> Json:
        update = {"update_id": self.next_id, kind: body}
        self.next_id += 1
        if not self.allowed or kind in self.allowed:
            self.push(update)
        return update

    def push(self, update: Any) -> None:
        is_tap = isinstance(update, dict) and "callback_query" in update
        expires = self.clock.now() + (TAP_LIFE if is_tap else MESSAGE_LIFE)
        waiting = Waiting(update, _number_at(update, "update_id"), _chat_of(update), expires, next(self._order))
        if self.divert:
            self.divert(waiting)
        else:
            self.queue.append(waiting)
            self.end_poll()

    def take_all(self) -> list[Waiting]:
        taken = list(self.queue)
        self.queue.clear()
        self._handed_out = []
        return taken

    def end_poll(self, refusal: Refusal | None = None) -> None:
        if self._poll and not self._poll.done():
            self._poll.set_result(refusal)

    async def poll(self, offset: int, limit: int, timeout: float) -> list[Any]:
        # It is the earlier poller that Telegram cuts off.
        conflict = "terminated by other getUpdates request; make sure that only one bot instance is running"
        self.end_poll(Refusal(409, f"Conflict: {conflict}"))
        self._confirm(offset)
        if (batch := self._batch(limit)) or timeout <= 0:
            return batch
        loop = asyncio.get_running_loop()
        self._poll = loop.create_future()
        timer = loop.call_later(timeout, self.end_poll)
        try:
            refusal = await self._poll
        finally:
            timer.cancel()
        if refusal:
            raise refusal
        return self._batch(limit)

    def _confirm(self, offset: int) -> None:
        if offset < 0:
            while len(self.queue) > -offset:
                self.queue.popleft()
        # Only what was handed out can be confirmed, or a replayed update would vanish unseen under the offset.
        newest = self._handed_out[-1].id if self._handed_out else None
        if offset > max(self.next_id, (newest or 0) + 1) + _OFFSET_SLACK:
            offset = 0
        for waiting in self._handed_out:
            if self.queue and self.queue[0] is waiting and (waiting.id is None or waiting.id < offset):
                self.queue.popleft()

    def _batch(self, limit: int) -> list[Any]:
        now = self.clock.now()
        batch: list[Waiting] = []
        while self.queue and len(batch) < limit:
            if self.queue[0].expires <= now:
                self.queue.popleft()
            elif batch and not _rises(batch[-1].id, self.queue[0].id):
                # Ids rise within a batch, as clients assume. A replay starts the next one.
                break
            else:
                batch.append(self.queue.popleft())
        self.queue.extendleft(reversed(batch))
        self._handed_out = batch
        return [waiting.update for waiting in batch]


class Queries:
    """Taps that the bot may still answer."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._ids = itertools.count(4_000_000_000_000_000_001)
        self._open: OrderedDict[str, tuple[datetime, int]] = OrderedDict()

    def open(self, chat_id: int) -> str:
        now = self._clock.now()
        while self._open and next(iter(self._open.values()))[0] <= now:
            self._open.popitem(last=False)
        query_id = str(next(self._ids))
        self._open[query_id] = (now + ANSWER_WITHIN, chat_id)
        return query_id

    def close(self, query_id: str) -> int | None:
        """The chat that the tap came from, or None if it is unknown, answered already or too old."""
        found = self._open.pop(query_id, None)
        return found[1] if found and found[0] > self._clock.now() else None


def _rises(earlier: int | None, later: int | None) -> bool:
    return earlier is not None and later is not None and later > earlier


def _number_at(value: Any, *path: str) -> int | None:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, int) else None


def _chat_of(update: Any) -> int | None:
    return (
        _number_at(update, "callback_query", "message", "chat", "id")
        or _number_at(update, "message", "chat", "id")
        or _number_at(update, "my_chat_member", "chat", "id")
    )
