"""Admins manage accounts."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Response

from bot.access import accounts, sessions
from bot.care.alerting import teams
from bot.care.clinic import Work
from bot.dashboard.pages.account import new_password
from bot.dashboard.requests.request_context import Admin, RequestContext, RowId
from bot.errors import Problem
from bot.store.tables import Team, User

router = APIRouter(prefix="/users")


@router.get("")
def list_users(context: Admin) -> Response:
    with context.reading() as work:
        return context.page(work, "users.html", users=accounts.all_users(work))


@router.get("/new")
def show_new(context: Admin) -> Response:
    with context.reading() as work:
        return context.page(work, "user.html", user=None, teams=teams.all_teams(work))


@router.post("/new")
def add(context: Admin) -> Response:
    form = context.form

    def create(work: Work, password_hash: str) -> User:
        user = accounts.add_user(
            work, form["username"], form["name"], form["role"], _ticked(context, work), password_hash
        )
        work.audit(context.staff.actor, "added an account", detail=_describe(user))
        return user

    try:
        user = context.clinic.do(create, new_password(form))
    except Problem as problem:
        return show_new(context.refused(problem))
    return context.redirect("/users", f"{user.name} can now sign in as {user.username}.")


@router.get("/{user_id}")
def show(context: Admin, user_id: RowId) -> Response:
    with context.reading() as work:
        user, signed_in = _find(work, user_id), sessions.of_user(work, user_id)
        return context.page(work, "user.html", user=user, teams=teams.all_teams(work), sessions=signed_in)


@router.post("/{user_id}")
def change(context: Admin, user_id: RowId) -> Response:
    def update(work: Work, user: User) -> None:
        accounts.update_user(user, context.form["name"], context.form["role"], _ticked(context, work))
        # So there is always an admin left.
        if user.id == context.staff.id and user.role != context.staff.role:
            raise Problem("Only another admin can change your role.", "role")

    return _act(context, user_id, "changed an account", update, "The account is saved.")


@router.post("/{user_id}/password")
def reset_password(context: Admin, user_id: RowId) -> Response:
    try:
        _not_oneself(context, user_id)
        new_hash = new_password(context.form)
    except Problem as problem:
        return show(context.refused(problem), user_id)
    said = "The password is reset, and they are signed out everywhere."
    return _act(
        context, user_id, "reset a password", lambda work, user: accounts.set_password(work, user, new_hash), said
    )


@router.post("/{user_id}/two-step/off")
def reset_two_step(context: Admin, user_id: RowId) -> Response:
    _not_oneself(context, user_id)
    return _act(context, user_id, "turned off two-step sign-in", accounts.reset_two_step, "Two-step sign-in is off.")


@router.post("/{user_id}/sign-out")
def sign_out(context: Admin, user_id: RowId) -> Response:
    said = "They are signed out everywhere."
    return _act(context, user_id, "ended every session", lambda work, user: sessions.end_all(work, user.id), said)


@router.post("/{user_id}/disable")
def disable(context: Admin, user_id: RowId) -> Response:
    _not_oneself(context, user_id)
    said = "The account is disabled. If they are also on an alert ladder, remove them there too."
    return _act(context, user_id, "disabled an account", accounts.disable, said)


@router.post("/{user_id}/enable")
def enable(context: Admin, user_id: RowId) -> Response:
    return _act(context, user_id, "enabled an account", accounts.enable, "They can sign in again.")


def _act(
    context: RequestContext, user_id: int, action: str, use_case: Callable[[Work, User], object], said: str
) -> Response:
    try:
        with context.clinic.writing() as work:
            user = _find(work, user_id)
            use_case(work, user)
            work.audit(context.staff.actor, action, detail=_describe(user))
    except Problem as problem:
        return show(context.refused(problem), user_id)
    return context.redirect(f"/users/{user_id}", said)


def _not_oneself(context: RequestContext, user_id: int) -> None:
    if user_id == context.staff.id:
        raise Problem("You cannot do that to your own account here. Use your account page, or ask another admin.")


def _find(work: Work, user_id: int) -> User:
    if user := work.session.get(User, user_id):
        return user
    raise HTTPException(404)


def _ticked(context: RequestContext, work: Work) -> list[Team]:
    return [team for team in teams.all_teams(work) if str(team.id) in context.form.all("teams")]


def _describe(user: User) -> str:
    return ", ".join([accounts.actor(user.id), user.role, *(f"team {team.id}" for team in user.teams)])
