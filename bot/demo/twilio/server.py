"""The HTTP server and its faults, and the handle by which the demo and the tests work it."""

import asyncio
import base64
from collections import defaultdict, deque
from dataclasses import dataclass
from datetime import UTC
from email.utils import format_datetime
from urllib.parse import parse_qsl

from aiohttp import web

from bot.clock import Clock
from bot.demo.twilio.endpoints import Endpoints
from bot.demo.twilio.wire import Fields, Refusal

_FAULT_CODES = {"500": 20500, "429": 20429, "401": 20003}
_FILTER_PAGE = "<html><head><title>Blocked</title></head><body>Your network does not allow this site.</body></html>"


@dataclass
class Request:
    method: str
    path: str
    fields: Fields
    # None if it was never answered.
    status: int | None = None


class LocalTwilio(Endpoints):
    """Not thread-safe: use it, and its phones, from the event loop that started it."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self.requests: list[Request] = []
        self._faults: defaultdict[str, deque[str]] = defaultdict(deque)
        self._port = 0
        self._runner: web.ServerRunner | None = None

    async def start(self) -> None:
        """Listens on a free port; after a `stop`, on the same one again."""
        # Cancelling ends a hung request when its sender gives up.
        server = web.Server(self._handle, access_log=None, handler_cancellation=True)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.05)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self._port, backlog=1024).start()
        self._port = self._runner.addresses[0][1]

    async def stop(self) -> None:
        if runner := self._runner:
            self._runner = None
            await runner.cleanup()
        await self.cancel_posts()

    @property
    def url(self) -> str:
        """The API's root, without `/2010-04-01`."""
        return f"http://127.0.0.1:{self._port}"

    def fail_next(self, kind: str, times: int = 1, method: str = "POST") -> None:
        """Spoils the next sends and calls, so that no poll uses the fault up; or with `method="GET"`, the next reads.

        "hang" does what was asked and never answers. "drop" closes the connection and does nothing.
        """
        if kind not in (*_FAULT_CODES, "filter", "hang", "drop"):
            raise ValueError(f"no such fault: {kind}")
        self._faults[method].extend([kind] * times)

    async def _handle(self, request: web.BaseRequest) -> web.Response:
        fields = dict(request.query) if request.method == "GET" else {}
        if request.content_type == "application/x-www-form-urlencoded":
            fields |= parse_qsl(await request.text(), keep_blank_values=True)
        record = Request(request.method, request.path, fields)
        self.requests.append(record)
        planned = self._faults[request.method]
        fault = planned.popleft() if planned and not self.down else ""
        if fault == "drop":
            if request.transport:
                request.transport.close()
            return web.Response()
        response = self._answer(record, request.headers.get("Authorization"), fault)
        if fault == "hang":
            await asyncio.Event().wait()
        response.headers["Date"] = format_datetime(self.now().astimezone(UTC), usegmt=True)
        record.status = response.status
        return response

    def _answer(self, request: Request, authorization: str | None, fault: str) -> web.Response:
        if fault == "filter":
            return web.Response(status=403, text=_FILTER_PAGE, content_type="text/html")
        try:
            if self.down:
                raise Refusal(20503)
            if fault in _FAULT_CODES:
                raise Refusal(_FAULT_CODES[fault])
            if authorization != "Basic " + base64.b64encode(f"{self.account_sid}:{self.auth_token}".encode()).decode():
                raise Refusal(20003)
            result = self._route(request.method, request.path, request.fields)
        except Refusal as refusal:
            return web.json_response(refusal.wire(), status=refusal.status)
        return web.json_response(result, status=201 if request.method == "POST" else 200)
