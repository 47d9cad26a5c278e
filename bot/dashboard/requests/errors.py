"""The pages that say what went wrong."""

from contextlib import suppress

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bot.care.actor import NotAllowed, NotFound
from bot.dashboard.requests.form import Form
from bot.dashboard.requests.protection import HEADERS
from bot.dashboard.requests.rendering import render
from bot.dashboard.requests.request_context import RequestContext, signed_in
from bot.errors import Problem
from bot.store.database import UNAVAILABLE

NOT_FOUND = "It may have been removed, or belong to a team that you are not on."
TITLES = {
    403: "That is not allowed",
    404: "There is no such page",
    405: "This page cannot be opened directly",
    410: "This is no longer here",
    413: "That is too large",
    500: "Something went wrong",
    503: "The database cannot be reached",
}
# In place of the framework's own two words.
REASONS = {"Not Found": NOT_FOUND, "Method Not Allowed": "Go back, and use the button that leads here."}


def add_error_pages(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, Problem, ClientDisconnect, *UNAVAILABLE, Exception):
        app.add_exception_handler(kind, _explain)


async def _explain(request: Request, error: Exception) -> Response:
    headers = dict(HEADERS)
    match error:
        case HTTPException():
            status, reason = error.status_code, REASONS.get(error.detail, error.detail)
            headers |= error.headers or {}
        case RequestValidationError():
            status, reason = (404, NOT_FOUND) if request.method == "GET" else (422, "The request is not valid.")
        case NotFound():
            status, reason = 404, NOT_FOUND
        case NotAllowed():
            status, reason = 403, str(error)
        case Problem():
            status, reason = 422, str(error)
        case ClientDisconnect():
            status, reason = 400, "The connection was lost."
        case _ if isinstance(error, UNAVAILABLE):
            status, reason = 503, "Try again in a moment. If this is about an alert, telephone the care team."
        case _:
            status, reason = 500, "Try again. If it goes on, ask your administrator to look at the service's log."
    if "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"detail": reason}, status, headers)
    words = {"title": TITLES.get(status, "That did not work"), "reason": reason}
    framed = await run_in_threadpool(_in_frame, request, words) if 400 <= status < 503 else None
    response = framed or render(request, "error.html", **words)
    response.status_code = status
    response.headers.update(headers)
    return response


def _in_frame(request: Request, words: dict[str, str]) -> Response | None:
    """With the menu and the banner, for someone who is signed in."""
    # The frame may be the very thing that failed, and the plain page must still get out.
    with suppress(Exception):
        if staff := signed_in(request, keep_alive=False):
            context = RequestContext(request, staff, Form())
            with context.reading() as work:
                return context.page(work, "error.html", **words)
    return None
