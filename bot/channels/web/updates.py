"""Tells open chats that they have something new. One query serves them all, whichever process wrote it."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Sequence

from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event
from sqlalchemy import bindparam, func, select

from bot.care.clinic import Clinic
from bot.store.database import UNAVAILABLE
from bot.store.tables import Chat, ChatMessage

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.5
PING_SECONDS = 25
PINGS = 20
"""Then the stream ends and the browser connects again, which checks its session afresh."""
MOST_FOR_A_CHAT = 10
CHATS_A_QUERY = 2000

_NEWEST = select(Chat.id, select(func.max(ChatMessage.id)).where(ChatMessage.chat_id == Chat.id).scalar_subquery())
_NEWEST_OF = _NEWEST.where(Chat.id.in_(bindparam("chats")))


class _Tab:
    def __init__(self) -> None:
        self.newest, self.ended, self.changed = 0, False, asyncio.Event()

    def end(self) -> None:
        self.ended = True
        self.changed.set()


class LiveUpdates:
    def __init__(self, clinic: Clinic) -> None:
        self._clinic, self._running = clinic, True
        self._tabs: dict[int, list[_Tab]] = {}

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(LOOK_SECONDS)
                try:
                    await self._look()
                except UNAVAILABLE:
                    pass
                except Exception:
                    log.exception("Open web chats could not be checked for news.")
        finally:
            self._running = False
            for tabs in self._tabs.values():
                for tab in tabs:
                    tab.end()

    async def stream(self, chat_id: int) -> AsyncIterator[bytes]:
        """Each event is the id of the chat's newest message, and nothing more. 0 is for a chat that has gone."""
        tabs = self._tabs.setdefault(chat_id, [])
        tabs.append(tab := _Tab())
        for oldest in tabs[:-MOST_FOR_A_CHAT]:
            oldest.end()
        try:
            yield KEEPALIVE_COMMENT
            pings = 0
            while pings < PINGS and self._running and not tab.ended:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(PING_SECONDS):
                        await tab.changed.wait()
                changed, pings = tab.changed.is_set() and not tab.ended, pings + 1
                tab.changed.clear()
                yield format_sse_event(data_str=str(tab.newest)) if changed else KEEPALIVE_COMMENT
        finally:
            tabs.remove(tab)
            if not tabs:
                del self._tabs[chat_id]

    async def _look(self) -> None:
        if watched := list(self._tabs):
            newest = await asyncio.to_thread(self._newest, watched)
            for chat_id in watched:
                for tab in self._tabs.get(chat_id, ()):
                    if tab.newest != (found := newest.get(chat_id) or 0):
                        tab.newest = found
                        tab.changed.set()

    def _newest(self, chat_ids: Sequence[int]) -> dict[int, int | None]:
        with self._clinic.reading() as work:
            batches = (chat_ids[start : start + CHATS_A_QUERY] for start in range(0, len(chat_ids), CHATS_A_QUERY))
            connection = work.session.connection()
            return {row[0]: row[1] for batch in batches for row in connection.execute(_NEWEST_OF, {"chats": batch})}
