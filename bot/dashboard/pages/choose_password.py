"""Where a link to choose a password leads. The link is the only proof that it asks for."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from bot.access import password_links
from bot.dashboard.pages.account import new_password
from bot.dashboard.requests.form import Form, Posted
from bot.dashboard.requests.rendering import clinic_of, render
from bot.errors import Problem
from bot.store.tables import User

router = APIRouter()


@router.api_route("/password/{code}", methods=["GET", "HEAD"])
def show(request: Request, code: str) -> Response:
    """Mail scanners and link previews fetch this, so it spends nothing."""
    return _page(request, code, Form())


@router.post("/password/{code}")
def choose(request: Request, code: str, form: Posted) -> Response:
    # First, so that a stranger cannot make us work out a hash.
    _user(request, code)
    try:
        password_links.spend(clinic_of(request), code, new_password(form))
    except Problem as problem:
        form.problem = problem
        return _page(request, code, form)
    return RedirectResponse("/sign-in?chosen=yes", 303)


def _page(request: Request, code: str, form: Form) -> Response:
    return render(request, "choose_password.html", form, user=_user(request, code))


def _user(request: Request, code: str) -> User:
    try:
        with clinic_of(request).reading() as work:
            return password_links.user_of(work, code)
    except password_links.DeadLink as dead:
        raise HTTPException(410, str(dead)) from None
