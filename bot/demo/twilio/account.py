"""The account that the phones and the endpoints share, and its signed posts to the application."""

import asyncio
import base64
import hmac
import secrets
from collections.abc import Callable, Coroutine
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

import aiohttp

from bot.clock import Clock
from bot.demo.twilio.text import Text
from bot.demo.twilio.wire import API_VERSION, Fields, new_sid

# Far shorter than Twilio's pause, so that tests need not wait.
_RETRY_AFTER = 0.05
_TIMEOUT = aiohttp.ClientTimeout(total=15)


class Account:
    def __init__(self, clock: Clock) -> None:
        self.account_sid = new_sid("AC")
        self.auth_token = secrets.token_hex(16)
        self.number = "+12025550100"
        self.clock_offset = timedelta()
        self.webhook_url: str | None = None
        self.page_size_cap = 1000
        self.down = False
        self.lose_callbacks = False
        self.on_change: Callable[[], object] | None = None
        # Every text in either direction, delivered or not, by sid.
        self.messages: dict[str, Text] = {}
        # Inbound texts that the application may not have yet, by sid, and whether each has been in a list.
        self.untaken: dict[str, bool] = {}
        self._clock = clock
        self._tasks: set[asyncio.Task[Any]] = set()

    @property
    def pending(self) -> int:
        """Posts in flight, and inbound texts that neither a webhook nor a finished poll has taken."""
        return len(self._tasks) + len(self.untaken)

    @property
    def root(self) -> str:
        return f"/{API_VERSION}/Accounts/{self.account_sid}"

    def now(self) -> datetime:
        return self._clock.now() + self.clock_offset

    def changed(self) -> None:
        if self.on_change:
            self.on_change()

    def in_background(self, work: Coroutine[Any, Any, object]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def cancel_posts(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def call_back(self, url: str | None, fields: Fields, tries: int = 1) -> bool:
        """Whether the application took it."""
        for attempt in range(tries):
            if not url or self.lose_callbacks:
                break
            await asyncio.sleep(_RETRY_AFTER * attempt)
            if await self.post(url, fields) is not None:
                return True
        return False

    async def post(self, url: str, fields: Fields) -> bytes | None:
        """The body of a 2xx reply. An address off this machine counts as unreachable."""
        if self.down or not _is_loopback(url):
            return None
        fields = fields | {"AccountSid": self.account_sid, "ApiVersion": API_VERSION}
        signed = url + "".join(name + fields[name] for name in sorted(fields))
        signature = base64.b64encode(hmac.digest(self.auth_token.encode(), signed.encode(), "sha1")).decode()
        try:
            async with (
                aiohttp.ClientSession(headers={"X-Twilio-Signature": signature}, timeout=_TIMEOUT) as session,
                # A redirect could lead off this machine.
                session.post(url, data=fields, allow_redirects=False) as reply,
            ):
                return await reply.read() if 200 <= reply.status < 300 else None
        except (TimeoutError, aiohttp.ClientError):
            return None


def _is_loopback(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return "@" not in parts.netloc and parts.hostname in ("127.0.0.1", "::1", "localhost")
