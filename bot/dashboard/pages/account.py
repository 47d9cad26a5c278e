"""One's own password, two-step sign-in and sessions."""

from collections.abc import Callable

from fastapi import APIRouter, Response

from bot.care import accounts, credentials, passwords, sessions
from bot.care.clinic import Work
from bot.dashboard import cookies
from bot.dashboard.desk import AnyStaff, Desk, RowId
from bot.dashboard.form import Form
from bot.dashboard.pages.sign_in import address_of
from bot.dashboard.qr import qr_code
from bot.errors import Problem
from bot.store.tables import User

router = APIRouter(prefix="/account")


@router.get("")
def show(desk: AnyStaff) -> Response:
    with desk.reading() as work:
        user = work.session.get_one(User, desk.staff.id)
        return desk.page(work, "account.html", user=user, sessions=sessions.of_user(work, user.id))


@router.post("/password")
def change_password(desk: AnyStaff) -> Response:
    try:
        _confirm(desk, "current")
        new_hash = new_password(desk.form)
    except Problem as problem:
        return show(desk.refused(problem))
    kept = desk.staff.session_id
    _change(desk, "changed their password", lambda work, user: accounts.set_password(work, user, new_hash, kept))
    return desk.redirect("/account", "Your password is changed, and your other browsers are signed out.")


@router.get("/two-step")
def show_two_step(desk: AnyStaff) -> Response:
    secret = _pending_secret(desk) or credentials.new_secret()
    with desk.reading() as work:
        return desk.page(
            work,
            "two_step.html",
            replacing=work.session.get_one(User, desk.staff.id).totp_secret is not None,
            secret=secret,
            sealed=cookies.seal(work.keys, "two-step", secret),
            code=qr_code(credentials.setup_address(secret, desk.staff.username)),
        )


@router.post("/two-step")
def turn_on_two_step(desk: AnyStaff) -> Response:
    def turn_on(work: Work, user: User) -> None:
        if not (secret := _pending_secret(desk)):
            raise Problem("Scan this new QR code, and try again.")
        credentials.turn_on_two_step(work, user, secret, desk.form["code"])
        sessions.end_all(work, user.id, desk.staff.session_id)

    try:
        _confirm(desk, "confirm", desk.form["current_code"])
        _change(desk, "turned on two-step sign-in", turn_on)
    except Problem as problem:
        return show_two_step(desk.refused(problem))
    return desk.redirect("/account", "Two-step sign-in is on. You will need a code each time you sign in.")


@router.post("/two-step/off")
def turn_off_two_step(desk: AnyStaff) -> Response:
    try:
        _confirm(desk, "confirm", desk.form["current_code"])
    except Problem as problem:
        return show(desk.refused(problem))
    kept = desk.staff.session_id
    _change(desk, "turned off two-step sign-in", lambda work, user: accounts.reset_two_step(work, user, kept))
    return desk.redirect("/account", "Two-step sign-in is off.")


@router.post("/sessions/{session_id}/end")
def end_session(desk: AnyStaff, session_id: RowId) -> Response:
    _change(desk, "ended a session", lambda work, user: sessions.end(work, user.id, session_id))
    return desk.redirect("/account", "That browser is signed out.")


def new_password(form: Form) -> str:
    """Its hash."""
    if form["password"] != form["again"]:
        raise Problem("The two passwords differ.", "again")
    return passwords.hash_password(form["password"])


def _pending_secret(desk: Desk) -> str:
    return cookies.unseal(desk.clinic.database.keys, "two-step", desk.form["secret"])


def _confirm(desk: Desk, field: str, code: str | None = None) -> None:
    credentials.confirm_password(
        desk.clinic, desk.staff.username, desk.form[field], address_of(desk.request), field, code
    )


def _change(desk: Desk, action: str, use_case: Callable[[Work, User], object]) -> None:
    with desk.clinic.writing() as work:
        use_case(work, work.session.get_one(User, desk.staff.id))
        work.audit(desk.staff.actor, action)
