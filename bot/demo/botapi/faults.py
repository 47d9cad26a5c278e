"""The ways in which Telegram can be made to misbehave."""

import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from bot.demo.botapi.chat import Chat
from bot.demo.botapi.wire import Refusal


@dataclass
class _Planned:
    refusal: Refusal
    chat_id: int | None
    times: int


class Page(NamedTuple):
    """What something between the bot and Telegram answers."""

    status: int
    body: str
    content_type: str = "text/html"


FILTER_PAGES = {
    "web filter": Page(403, "<html><h1>Forbidden</h1>This site is blocked by your organisation.</html>"),
    "web filter in JSON": Page(403, '{"error": "blocked", "description": "Forbidden: chat"}', "application/json"),
    "proxy login": Page(407, "<html>Proxy Authentication Required</html>"),
    "gateway login": Page(401, "<html>Unauthorized</html>"),
    "captive portal": Page(200, "<html>Accept the terms to continue.</html>"),
    "not found": Page(404, "<html><h1>404 Not Found</h1></html>"),
    "bad request": Page(400, "<html>Bad Request: chat not found</html>"),
}


class Faults:
    def __init__(self) -> None:
        # Every call gets a 502, and nothing is posted to the webhook.
        self.down = False
        # Every call is answered with this, and never gets here.
        self.filter_page: Page | None = None
        # In these chats a send takes effect, and then the connection is cut with no answer.
        self.unanswered: set[int] = set()
        # Seconds before each call takes effect.
        self.latency = 0.0
        # Sends and edits in any one second; 0 is no limit.
        self.rate_limit = 0
        self._planned: dict[str, list[_Planned]] = {}
        self._holds: dict[int, float] = {}
        self._recent_sends: deque[float] = deque()

    def fail_next(
        self,
        method: str,
        code: int,
        description: str,
        *,
        chat: Chat | int | None = None,
        times: int = 1,
        retry_after: int | None = None,
    ) -> None:
        """Refuses the next calls of a method, or only those for one chat."""
        refusal = Refusal(code, description, **({} if retry_after is None else {"retry_after": retry_after}))
        chat_id = chat.id if isinstance(chat, Chat) else chat
        if times > 0:
            self._planned.setdefault(method.lower(), []).append(_Planned(refusal, chat_id, times))

    def hold(self, chat_id: int, seconds: float) -> None:
        """Sends and edits in this chat take effect, but their replies come late. 0 ends it for later calls."""
        self._holds[chat_id] = seconds

    def _check_up(self) -> None:
        if self.down:
            raise Refusal(502, "Bad Gateway")

    def _check_planned(self, method: str, chat_id: int) -> None:
        plans = self._planned.get(method.lower(), [])
        for index, plan in enumerate(plans):
            if plan.chat_id in (None, chat_id):
                plan.times -= 1
                if not plan.times:
                    del plans[index]
                raise plan.refusal.with_traceback(None)

    def _check_rate(self) -> None:
        if not self.rate_limit:
            return
        now = time.monotonic()
        while self._recent_sends and self._recent_sends[0] <= now - 1:
            self._recent_sends.popleft()
        if len(self._recent_sends) >= self.rate_limit:
            raise Refusal(429, "Too Many Requests: retry after 1", retry_after=1)
        self._recent_sends.append(now)
