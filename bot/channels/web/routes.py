"""The web chat's addresses, all under /chat. Whatever goes wrong, the answer has the crisis lines."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from typing import TypeVar
from urllib.parse import parse_qsl, quote

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse, StreamingResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bot.care.chat.patient import safety_plan
from bot.care.clinic import Clinic, Work
from bot.channels.arrivals import or_else_listen
from bot.channels.throttle import Throttle
from bot.channels.web import links, rendering, visits
from bot.channels.web.updates import LiveUpdates
from bot.channels.web.views import Conversation, Notice, frame_for, frame_without_database
from bot.conversation import questions
from bot.health import Pulse
from bot.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

T = TypeVar("T")
Fields = Mapping[str, str]

CHAT = "/chat"
BY_SCRIPT = "x-messages-only"
COOKIE_SECONDS = 400 * 86400
"""It outlasts its session, so that a bookmark still leads to their own crisis lines and to a new link."""


def web_chat_router(clinic: Clinic, updates: LiveUpdates, pulse: Pulse) -> APIRouter:
    router, pages = APIRouter(), _Pages(clinic, updates, pulse)
    for path, methods, endpoint in (
        ("", ["GET"], pages.show),
        ("", ["POST"], pages.act),
        ("/do/{command}", ["POST"], pages.act),
        ("/close", ["POST"], pages.close),
        ("/updates", ["GET"], pages.stream),
        ("/file/{message_id:int}", ["GET"], pages.file),
        ("/open/{code}", ["GET", "POST"], pages.link),
        ("/unsubscribe/{code}", ["GET", "POST"], pages.unsubscribe),
    ):
        router.add_route(CHAT + path, pages.guarded(endpoint), methods)
    router.mount(f"{CHAT}/static", StaticFiles(directory=rendering.STATIC))
    router.add_route(CHAT + "/{rest:path}", pages.guarded(pages.elsewhere), ["GET", "POST"])
    return router


class _Pages:
    def __init__(self, clinic: Clinic, updates: LiveUpdates, pulse: Pulse) -> None:
        self._clinic, self._updates, self._pulse, self._throttle = clinic, updates, pulse, Throttle(clinic.clock)

    def guarded(
        self, endpoint: Callable[[Request, Fields], Awaitable[Response]]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def guard(request: Request) -> Response:
            fields: dict[str, str] = {}
            try:
                fields = dict(parse_qsl((await request.body()).decode(errors="replace")))
                return await endpoint(request, fields)
            except Exception as error:
                if not isinstance(error, (HTTPException, ClientDisconnect, *UNAVAILABLE)):
                    log.exception("A page of the web chat failed.")
                again = {"page": fields["page"], "choice": safety_plan.HELP} if "page" in fields else None
                frame = frame_without_database(self._clinic.settings, again)
                said = ["page.not_sent" if request.method == "POST" else "page.away"]
                return _page(Notice(frame, said, "back", 503, unsent=fields.get("text", "")))

        return guard

    async def show(self, request: Request, _: Fields) -> Response:
        shown = await self._read(lambda work: visits.show(work, visits.find(work, self._secret(request))))
        return await self._answer(request, shown)

    async def act(self, request: Request, fields: Fields) -> Response:
        fields, secret = {**fields, **request.path_params}, self._secret(request)
        # However quick someone is with the questions, that is no flood.
        answering = fields.get("choice", "").startswith(f"{questions.ACTION}:")
        flooding = not answering and self._throttle.flooding(fields.get("page", "")[:64])
        shown = await run_in_threadpool(
            or_else_listen, self._clinic, lambda work, in_full: visits.act(work, secret, fields, flooding, in_full)
        )
        self._pulse.counts["updates", "throttled" if flooding else "handled"] += 1
        if isinstance(shown, Conversation) and shown.is_done:
            return self._forgetting(_page(shown))
        if isinstance(shown, Conversation) and BY_SCRIPT not in request.headers:
            return RedirectResponse(f"{CHAT}#m{shown.first_new}", 303)
        return await self._answer(request, shown)

    async def close(self, request: Request, fields: Fields) -> Response:
        closed = await run_in_threadpool(self._clinic.do, visits.close, self._secret(request), fields.get("page", ""))
        return self._forgetting(_page(closed))

    async def stream(self, request: Request, _: Fields) -> Response:
        visit = await self._read(lambda work: visits.find(work, self._secret(request)))
        if visit is None or visit.chat is None:
            return Response(status_code=204)
        unbuffered = {"X-Accel-Buffering": "no"}
        return StreamingResponse(self._updates.stream(visit.chat.id), 200, unbuffered, "text/event-stream")

    async def file(self, request: Request, fields: Fields) -> Response:
        message_id = min(request.path_params["message_id"], 2**62)
        if (found := await self._read(lambda work: visits.file(work, self._secret(request), message_id))) is None:
            return await self.elsewhere(request, fields)
        name = {"Content-Disposition": f'attachment; filename="{quote(found[0])}"'}
        return Response(found[1].encode(errors="replace"), headers=name, media_type="application/json")

    async def link(self, request: Request, fields: Fields) -> Response:
        code = request.path_params["code"]
        # Another site must not be able to put someone into a chat that is not theirs.
        if request.method != "POST" or request.headers.get("sec-fetch-site") == "cross-site":
            return _page(await self._read(lambda work: links.look(work, code)), f"{CHAT}/open/{quote(code)}")
        result = await run_in_threadpool(self._clinic.do, links.press, code, fields)
        if isinstance(result, Notice):
            return _page(result, f"{CHAT}/open/{quote(code)}")
        response = RedirectResponse(f"{CHAT}#m{result.opening}", 303)
        self._set_cookie(response, result.secret, None if result.on_a_tablet else COOKIE_SECONDS)
        return response

    async def unsubscribe(self, request: Request, _: Fields) -> Response:
        """A mail program posts here with no cookie, and must not be redirected."""
        code = request.path_params["code"]
        if request.method == "POST":
            shown = await run_in_threadpool(self._clinic.do, links.unsubscribe, code, True)
        else:
            shown = await self._read(lambda work: links.unsubscribe(work, code, False))
        return _page(shown, f"{CHAT}/unsubscribe/{quote(code)}")

    async def elsewhere(self, request: Request, _: Fields) -> Response:
        """Such as a link that was cut short."""
        return _page(Notice(await self._read(lambda work: frame_for(work, None)), ["page.closed"], "back", 404))

    async def _answer(self, request: Request, shown: Conversation | Notice) -> Response:
        if isinstance(shown, Notice):
            return _page(shown)
        if request.method != "HEAD" and (replies := shown.replies_not_yet_shown):
            await run_in_threadpool(self._clinic.do, visits.note_shown, replies)
        if BY_SCRIPT in request.headers:
            return HTMLResponse(rendering.messages(shown), headers={BY_SCRIPT: "yes"})
        return _page(shown)

    async def _read(self, look: Callable[[Work], T]) -> T:
        def read() -> T:
            with self._clinic.reading() as work:
                return look(work)

        return await run_in_threadpool(read)

    @property
    def _https(self) -> bool:
        return self._clinic.settings.patient_site.startswith("https:")

    @property
    def _cookie(self) -> str:
        # The prefix stops a neighbouring subdomain from planting one.
        return f"{'__Host-' if self._https else ''}qidsbot_chat"

    def _secret(self, request: Request) -> str:
        return request.cookies.get(self._cookie, "")

    def _set_cookie(self, response: Response, value: str, seconds: int | None) -> None:
        response.set_cookie(self._cookie, value, seconds, secure=self._https, httponly=True, samesite="lax")

    def _forgetting(self, response: Response) -> Response:
        self._set_cookie(response, "", 0)
        return response


def _page(shown: Conversation | Notice, here: str = CHAT) -> Response:
    return HTMLResponse(rendering.page(shown, here), shown.status if isinstance(shown, Notice) else 200)
