"""Admins manage accounts."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Response

from bot.care import accounts, sessions, teams
from bot.care.clinic import Work
from bot.dashboard.desk import Admin, Desk, RowId
from bot.dashboard.pages.account import new_password
from bot.errors import Problem
from bot.store.tables import Team, User

router = APIRouter(prefix="/users")


@router.get("")
def list_users(desk: Admin) -> Response:
    with desk.reading() as work:
        return desk.page(work, "users.html", users=accounts.all_users(work))


@router.get("/new")
def show_new(desk: Admin) -> Response:
    with desk.reading() as work:
        return desk.page(work, "user.html", user=None, teams=teams.all_teams(work))


@router.post("/new")
def add(desk: Admin) -> Response:
    form = desk.form

    def create(work: Work, password_hash: str) -> User:
        user = accounts.add_user(work, form["username"], form["name"], form["role"], _ticked(desk, work), password_hash)
        work.audit(desk.staff.actor, "added an account", detail=_describe(user))
        return user

    try:
        user = desk.clinic.do(create, new_password(form))
    except Problem as problem:
        return show_new(desk.refused(problem))
    return desk.redirect("/users", f"{user.name} can now sign in as {user.username}.")


@router.get("/{user_id}")
def show(desk: Admin, user_id: RowId) -> Response:
    with desk.reading() as work:
        user, signed_in = _find(work, user_id), sessions.of_user(work, user_id)
        return desk.page(work, "user.html", user=user, teams=teams.all_teams(work), sessions=signed_in)


@router.post("/{user_id}")
def change(desk: Admin, user_id: RowId) -> Response:
    def update(work: Work, user: User) -> None:
        accounts.update_user(user, desk.form["name"], desk.form["role"], _ticked(desk, work))
        # So there is always an admin left.
        if user.id == desk.staff.id and user.role != desk.staff.role:
            raise Problem("Only another admin can change your role.", "role")

    return _act(desk, user_id, "changed an account", update, "The account is saved.")


@router.post("/{user_id}/password")
def reset_password(desk: Admin, user_id: RowId) -> Response:
    try:
        _not_oneself(desk, user_id)
        new_hash = new_password(desk.form)
    except Problem as problem:
        return show(desk.refused(problem), user_id)
    said = "The password is reset, and they are signed out everywhere."
    return _act(desk, user_id, "reset a password", lambda work, user: accounts.set_password(work, user, new_hash), said)


@router.post("/{user_id}/two-step/off")
def reset_two_step(desk: Admin, user_id: RowId) -> Response:
    _not_oneself(desk, user_id)
    return _act(desk, user_id, "turned off two-step sign-in", accounts.reset_two_step, "Two-step sign-in is off.")


@router.post("/{user_id}/sign-out")
def sign_out(desk: Admin, user_id: RowId) -> Response:
    said = "They are signed out everywhere."
    return _act(desk, user_id, "ended every session", lambda work, user: sessions.end_all(work, user.id), said)


@router.post("/{user_id}/disable")
def disable(desk: Admin, user_id: RowId) -> Response:
    _not_oneself(desk, user_id)
    said = "The account is disabled. If they are also on an alert ladder, remove them there too."
    return _act(desk, user_id, "disabled an account", accounts.disable, said)


@router.post("/{user_id}/enable")
def enable(desk: Admin, user_id: RowId) -> Response:
    return _act(desk, user_id, "enabled an account", accounts.enable, "They can sign in again.")


def _act(desk: Desk, user_id: int, action: str, use_case: Callable[[Work, User], object], said: str) -> Response:
    try:
        with desk.clinic.writing() as work:
            user = _find(work, user_id)
            use_case(work, user)
            work.audit(desk.staff.actor, action, detail=_describe(user))
    except Problem as problem:
        return show(desk.refused(problem), user_id)
    return desk.redirect(f"/users/{user_id}", said)


def _not_oneself(desk: Desk, user_id: int) -> None:
    if user_id == desk.staff.id:
        raise Problem("You cannot do that to your own account here. Use your account page, or ask another admin.")


def _find(work: Work, user_id: int) -> User:
    if user := work.session.get(User, user_id):
        return user
    raise HTTPException(404)


def _ticked(desk: Desk, work: Work) -> list[Team]:
    return [team for team in teams.all_teams(work) if str(team.id) in desk.form.all("teams")]


def _describe(user: User) -> str:
    return ", ".join([accounts.actor(user.id), user.role, *(f"team {team.id}" for team in user.teams)])
