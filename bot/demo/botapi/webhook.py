"""Posts updates to the bot's webhook: in order within a chat, side by side across chats."""

import asyncio
import ipaddress
import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import urlsplit

import aiohttp

from bot.clock import Clock
from bot.demo.botapi.updates import Waiting
from bot.demo.botapi.wire import Json, Params, bad_request

# Far shorter than Telegram's pauses, so that tests need not wait.
_FIRST_RETRY, _LONGEST_RETRY = 0.05, 1.0
_SECRET = re.compile(r"[A-Za-z0-9_-]{0,256}")


class Target(NamedTuple):
    url: str
    secret: str
    max_connections: int

    @classmethod
    def read(cls, params: Params) -> "Target":
        url, secret = params.text("url"), params.text("secret_token")
        if not _is_loopback(url):
            raise bad_request("bad webhook: the local Bot API posts to loopback addresses only")
        if not _SECRET.fullmatch(secret):
            raise bad_request("secret token contains unallowed characters")
        return cls(url, secret, min(max(params.number("max_connections", 40), 1), 100))


class Webhook:
    def __init__(self, target: Target, clock: Clock, is_down: Callable[[], bool]) -> None:
        self.target = target
        self.last_error: Json = {}
        self._clock = clock
        self._is_down = is_down
        self._lanes: dict[int | None, deque[Waiting]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._slots = asyncio.Semaphore(target.max_connections)
        self._session = aiohttp.ClientSession(
            headers={"X-Telegram-Bot-Api-Secret-Token": target.secret} if target.secret else None,
            timeout=aiohttp.ClientTimeout(total=60),
        )

    def add(self, waiting: Waiting) -> None:
        if waiting.chat_id not in self._lanes:
            self._lanes[waiting.chat_id] = deque()
            task = asyncio.create_task(self._drain(waiting.chat_id))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._lanes[waiting.chat_id].append(waiting)

    def unconfirmed(self) -> list[Waiting]:
        return [waiting for lane in self._lanes.values() for waiting in lane]

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._session.close()

    async def _drain(self, chat_id: int | None) -> None:
        lane = self._lanes[chat_id]
        pause = _FIRST_RETRY
        while lane:
            if lane[0].expires <= self._clock.now() or await self._post(lane[0]):
                lane.popleft()
                pause = _FIRST_RETRY
            else:
                await asyncio.sleep(pause)
                pause = min(pause * 2, _LONGEST_RETRY)
        del self._lanes[chat_id]

    async def _post(self, waiting: Waiting) -> bool:
        async with self._slots:
            if self._is_down():
                return False
            try:
                # A redirect could lead off this machine, and Telegram follows none either.
                async with self._session.post(self.target.url, json=waiting.update, allow_redirects=False) as reply:
                    await reply.read()
            except TimeoutError:
                error = "Read timeout expired"
            except aiohttp.ClientConnectorError:
                error = "Connection refused"
            except aiohttp.ClientError:
                error = "Connection reset by peer"
            else:
                if 200 <= reply.status < 300:
                    return True
                error = f"Wrong response from the webhook: {reply.status} {reply.reason}"
        self.last_error = {"last_error_date": int(self._clock.now().timestamp()), "last_error_message": error}
        return False


def _is_loopback(url: str) -> bool:
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or "@" in parts.netloc:
            return False
        return parts.hostname == "localhost" or ipaddress.ip_address(parts.hostname or "").is_loopback
    except ValueError:
        return False
