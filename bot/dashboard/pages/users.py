"""Admins manage accounts."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec

from fastapi import APIRouter, HTTPException, Response

from bot.access import account_actions as actions
from bot.access import accounts, sessions
from bot.care.actor import Actor
from bot.care.alerting import teams
from bot.care.clinic import Work
from bot.dashboard.pages.account import new_password
from bot.dashboard.requests.request_context import Admin, RequestContext, RowId
from bot.errors import Problem
from bot.store.tables import User

P = ParamSpec("P")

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
    try:
        user = context.clinic.do(
            actions.add,
            context.actor,
            form["username"],
            form["name"],
            form["role"],
            _ticked(context),
            new_password(form),
        )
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
    name, role = context.form["name"], context.form["role"]
    return _act(context, user_id, "The account is saved.", actions.change, name, role, _ticked(context))


@router.post("/{user_id}/password")
def reset_password(context: Admin, user_id: RowId) -> Response:
    try:
        new_hash = new_password(context.form)
    except Problem as problem:
        return show(context.refused(problem), user_id)
    said = "The password is reset, and they are signed out everywhere."
    return _act(context, user_id, said, actions.reset_password, new_hash)


@router.post("/{user_id}/two-step/off")
def reset_two_step(context: Admin, user_id: RowId) -> Response:
    return _act(context, user_id, "Two-step sign-in is off.", actions.reset_two_step)


@router.post("/{user_id}/sign-out")
def sign_out(context: Admin, user_id: RowId) -> Response:
    return _act(context, user_id, "They are signed out everywhere.", actions.sign_out)


@router.post("/{user_id}/disable")
def disable(context: Admin, user_id: RowId) -> Response:
    said = "The account is disabled. If they are also on an alert ladder, remove them there too."
    return _act(context, user_id, said, actions.disable)


@router.post("/{user_id}/enable")
def enable(context: Admin, user_id: RowId) -> Response:
    return _act(context, user_id, "They can sign in again.", actions.enable)


def _act(
    context: RequestContext,
    user_id: int,
    said: str,
    action: Callable[Concatenate[Work, Actor, int, P], None],
    /,
    *args: P.args,
    **kwargs: P.kwargs,
) -> Response:
    try:
        context.clinic.do(action, context.actor, user_id, *args, **kwargs)
    except Problem as problem:
        return show(context.refused(problem), user_id)
    return context.redirect(f"/users/{user_id}", said)


def _find(work: Work, user_id: int) -> User:
    if user := work.session.get(User, user_id):
        return user
    raise HTTPException(404)


def _ticked(context: RequestContext) -> list[int]:
    return [int(text) for text in context.form.all("teams") if text.isdecimal() and len(text) < 19]
