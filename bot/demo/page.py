"""The demo's chat page: a browser in place of people's phones, on top of the local Bot API and Twilio."""

import asyncio
import contextlib
import secrets
from collections.abc import Awaitable, Callable, Sequence
from datetime import timedelta
from importlib.resources import files
from typing import Annotated, Any, Literal
from urllib.parse import quote, urlsplit

from fastapi import APIRouter, Body, Depends, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from bot.clock import Clock
from bot.demo.botapi import LocalBotApi, Message
from bot.demo.phones import DemoChat, DemoPhone, TextPhone

# Short, because the web server waits for open requests when it is told to stop.
POLL_SECONDS = 2.0
_SKIPS = {"15-minutes": timedelta(minutes=15), "week": timedelta(weeks=1)}
_ASSET_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_IMAGE_TYPES = {b"\x89PN": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF": "image/gif", b"RIF": "image/webp"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Revision:
    """Names the state of the page, and lets a request wait for the next one."""

    def __init__(self) -> None:
        # A page left open from an earlier run must not mistake this run's state for its own.
        self.run = secrets.token_hex(4)
        self._count = 0
        self._changed = asyncio.Event()

    @property
    def current(self) -> str:
        return f"{self.run}.{self._count}"

    def advance(self) -> None:
        self._count += 1
        self._changed.set()
        self._changed = asyncio.Event()

    async def wait_past(self, seen: str) -> None:
        if seen == self.current:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), POLL_SECONDS)


def chat_router(
    api: LocalBotApi,
    chats: Sequence[DemoPhone],
    clock: Clock,
    skip: Callable[[timedelta], Awaitable[None]],
    dashboard_url: str,
) -> APIRouter:
    """Serve it from the event loop that runs `api`, which is not thread-safe."""
    router = APIRouter(prefix="/demo", include_in_schema=False, dependencies=[Depends(_refuse_cross_site)])
    assets = {asset.name: asset.read_bytes() for asset in (files("bot.demo") / "static").iterdir() if asset.is_file()}
    by_key = {chat.key: chat for chat in chats}
    revision = _Revision()
    skipping = asyncio.Lock()
    for chat in chats:
        if isinstance(chat, DemoChat):
            chat.person.watchers.add(revision.advance)
        elif isinstance(chat, TextPhone):
            chat.twilio.on_change = revision.advance

    def find_chat(key: str) -> DemoChat:
        if not isinstance(chat := by_key.get(key), DemoChat):
            raise HTTPException(404, "There is no such chat.")
        return chat

    def find_message(key: str, message_id: int) -> Message:
        message = find_chat(key).person.transcript.get(message_id)
        if message is None:
            raise HTTPException(404, "That message is gone.")
        return message

    @router.get("")
    async def page() -> Response:
        # The dashboard may have handed a phone to another patient, and the demo's other tabs should show it.
        revision.advance()
        return await asset("index.html")

    @router.get("/static/{name}")
    async def asset(name: str) -> Response:
        media_type = _ASSET_TYPES.get(name.rpartition(".")[2])
        if name not in assets or media_type is None:
            raise HTTPException(404)
        return Response(assets[name], media_type=media_type, headers=_HEADERS)

    @router.get("/state")
    async def state(after: str = "") -> Response:
        await revision.wait_past(after)
        body: dict[str, Any] = {"run": revision.run, "revision": revision.current, "now": clock.now().isoformat()}
        if after != revision.current:
            body |= {"dashboard": dashboard_url, "chats": [chat.view(api) for chat in chats]}
        return JSONResponse(body, headers=_HEADERS)

    @router.get("/chats/{key}/files/{message_id}")
    async def file(key: str, message_id: int) -> Response:
        message = find_message(key, message_id)
        if message.photo is not None:
            return Response(message.photo, media_type=_IMAGE_TYPES.get(message.photo[:3]), headers=_HEADERS)
        if message.document is None:
            raise HTTPException(404, "That message has no file.")
        name, content = message.document
        download = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
        return Response(content, media_type="application/octet-stream", headers=_HEADERS | download)

    @router.post("/chats/{key}/start", status_code=204)
    async def start(key: str) -> None:
        chat = find_chat(key)
        # The link works once, so a double click must not spend it and then be told that it is spent.
        if chat.link not in chat.person.opened_links:
            chat.person.open_link(chat.link)

    @router.post("/chats/{key}/say", status_code=204)
    async def say(key: str, text: Annotated[str, Body(embed=True)]) -> None:
        # Half of a surrogate pair can come through JSON, but cannot be sent on.
        text = text.encode(errors="replace").decode().strip()
        if not 1 <= len(text) <= 4096:
            raise HTTPException(422, "A message holds 1 to 4096 characters.")
        if isinstance(chat := by_key.get(key), TextPhone):
            chat.phone.say(text)
        else:
            find_chat(key).person.say(text)

    @router.post("/chats/{key}/press", status_code=204)
    async def press(key: str, message: Annotated[int, Body()], data: Annotated[str, Body()]) -> None:
        person, pressed = find_chat(key).person, find_message(key, message)
        # Any version counts: a tap that crosses an edit reaches the bot, as it does in Telegram.
        versions = (version for version in person.history if version.id == pressed.id)
        if not any(button.data == data for version in versions for button in version.buttons):
            raise HTTPException(404, "That message has no such button.")
        person.press_data(pressed, data)

    @router.post("/skip", status_code=204)
    async def skip_ahead(by: Annotated[Literal["15-minutes", "week"], Body(embed=True)]) -> None:
        async with skipping:
            await skip(_SKIPS[by])
        revision.advance()

    return router


async def _refuse_cross_site(request: Request) -> None:
    if request.method == "GET":
        return
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    # A browser sends at least one of the two. A request with neither is a script's, which no other site can cause.
    if site is not None:
        allowed = site == "same-origin"
    else:
        allowed = origin is None or urlsplit(origin).netloc == request.headers.get("host")
    if not allowed:
        raise HTTPException(403, "Only the demo page may do this.")
