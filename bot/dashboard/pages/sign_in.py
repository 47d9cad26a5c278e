"""Signing in and out."""

import re
import secrets
from collections.abc import AsyncIterator

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import exists, select

from bot.access import credentials, own_account, throttle
from bot.dashboard.requests import cookies
from bot.dashboard.requests.form import Form, Posted
from bot.dashboard.requests.rendering import clinic_of, render
from bot.dashboard.requests.request_context import AnyStaff, check_csrf, csrf_token
from bot.errors import Problem
from bot.store.tables import User

router = APIRouter()

# Each names those after it too, so the order matters.
BROWSERS = {"Edg": "Edge", "Firefox": "Firefox", "Chrome": "Chrome", "Safari": "Safari"}
SYSTEMS = {"iPhone": "iPhone", "iPad": "iPad", "Android": "Android", "Windows": "Windows", "Mac": "Mac", "X11": "Linux"}


async def _in_turn(request: Request, form: Posted) -> AsyncIterator[None]:
    """A rush of sign-ins waits here, holding none of the threads that alerts' pages need."""
    check_csrf(request, form, cookies.read(request, cookies.VISITOR))
    async with request.app.state.signing_in:
        yield


@router.get("/sign-in")
def show(request: Request, next: str = "/", unsaved: str = "", chosen: str = "") -> Response:
    return _page(request, Form(), next, bool(unsaved), bool(chosen))


@router.post("/sign-in", dependencies=[Depends(_in_turn, scope="function")])
def sign_in(request: Request, form: Posted) -> Response:
    proof = form["username"], form["password"], form["code"]
    try:
        token = credentials.sign_in(clinic_of(request), *proof, address_of(request), browser_of(request))
    except Problem as problem:
        form.problem = problem
        response = _page(request, form, form["next"], bool(form["unsaved"]))
        response.status_code = 429 if isinstance(problem, throttle.Throttled) else 422
        return response
    return let_in(request, token, form["next"])


@router.post("/sign-out")
def sign_out(context: AnyStaff) -> Response:
    context.clinic.do(own_account.sign_out, context.actor, context.staff.session_id)
    response = context.redirect("/sign-in")
    cookies.clear(context.request, response, cookies.SESSION)
    return response


def let_in(request: Request, token: str, path: str = "/") -> Response:
    response = RedirectResponse(path if re.fullmatch(r"(/[\w-]+)+", path, re.ASCII) else "/", 303)
    cookies.write(request, response, cookies.SESSION, token)
    return response


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def browser_of(request: Request) -> str:
    agent = request.headers.get("user-agent", "")
    browser = next((name for mark, name in BROWSERS.items() if mark in agent), "A browser")
    return next((f"{browser} on {name}" for mark, name in SYSTEMS.items() if mark in agent), browser)


def _page(request: Request, form: Form, next_path: str, unsaved: bool, chosen: bool = False) -> Response:
    visitor = cookies.read(request, cookies.VISITOR) or secrets.token_urlsafe(24)
    with clinic_of(request).reading() as work:
        anyone = work.session.scalar(select(exists().select_from(User)))
    response = render(
        request,
        "sign_in.html",
        form,
        csrf=csrf_token(request, visitor),
        next=next_path,
        anyone=anyone,
        unsaved=unsaved,
        chosen=chosen,
    )
    cookies.write(request, response, cookies.VISITOR, visitor)
    return response
