"""Lets the demo's own page frame the web chat. `qidsbot serve` never has this route, so there nothing can."""

from starlette.datastructures import MutableHeaders
from starlette.routing import Match, Route
from starlette.types import Message, Receive, Scope, Send

from bot.channels.web.routes import CHAT
from bot.dashboard.requests.protection import HEADERS

_HEADER = "Content-Security-Policy"
_POLICY = HEADERS[_HEADER].replace("frame-ancestors 'none'", "frame-ancestors 'self'")
_PASSED = "qidsbot.framed"


class FramedChat(Route):
    """Put it before the web chat's routes. It takes each request once, and hands it on to them."""

    def __init__(self) -> None:
        super().__init__(CHAT + "{rest:path}", _HandOn())

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        return (Match.NONE, {}) if _PASSED in scope else super().matches(scope)


class _HandOn:
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)[_HEADER] = _POLICY
            await send(message)

        await scope["app"].router({**scope, _PASSED: True, "path_params": {}}, receive, send_with_policy)
