"""Admins manage accounts."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec

from fastapi import APIRouter, HTTPException, Response

from bot.access import account_actions as actions
from bot.access import accounts, password_links, sessions
from bot.care.actor import Actor
from bot.care.alerting import leavers, rota_warnings, teams
from bot.care.clinic import Work
from bot.dashboard.pages.account import new_password
from bot.dashboard.requests import links
from bot.dashboard.requests.request_context import Admin, RequestContext, RowId
from bot.dashboard.views.qr import qr_code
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
    details = form["username"], form["name"], form["role"], _ticked(context)
    try:
        if "password" not in form:
            user, link = context.clinic.do(actions.invite, context.actor, *details)
            return links.go_to(context, f"/users/{user.id}/password-link", link)
        user = context.clinic.do(actions.add, context.actor, *details, new_password(form))
    except Problem as problem:
        return show_new(context.refused(problem))
    return context.redirect("/users", f"{user.name} can now sign in as {user.username}.")


@router.get("/{user_id}")
def show(context: Admin, user_id: RowId) -> Response:
    with context.reading() as work:
        user = _find(work, user_id)
        contacts, owned = leavers.contacts_of(work, user_id), leavers.owned_by(work, user)
        heirs = leavers.possible_heirs(work, dict.fromkeys(incident.team for incident in owned), contacts)
        return context.page(
            work,
            "user.html",
            user=user,
            teams=teams.all_teams(work),
            sessions=sessions.of_user(work, user_id),
            link_expires_at=password_links.expiry(work, user),
            contacts=contacts,
            owned=owned,
            heirs=[(each.id, f"{each.name} ({each.team.name})") for each in heirs],
        )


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


@router.post("/{user_id}/password-link")
def make_password_link(context: Admin, user_id: RowId) -> Response:
    try:
        link = context.clinic.do(actions.make_password_link, context.actor, user_id)
    except Problem as problem:
        return show(context.refused(problem), user_id)
    return links.go_to(context, f"/users/{user_id}/password-link", link)


@router.get("/{user_id}/password-link")
def show_password_link(context: Admin, user_id: RowId, sealed: str = "") -> Response:
    with context.reading() as work:
        user, public = _find(work, user_id), work.settings.public_url
        if (link := password_links.recall(work, links.code_in(context, work, sealed))) is None:
            return context.redirect(f"/users/{user_id}", links.GONE, "warn")
        return context.page(work, "password_link.html", user=user, link=link, qr_code=qr_code, public=public)


@router.post("/{user_id}/remove")
def remove_leaver(context: Admin, user_id: RowId) -> Response:
    try:
        left = context.clinic.do(actions.remove_leaver, context.actor, user_id, context.form.number("to"))
    except Problem as problem:
        return show(context.refused(problem), user_id)
    said = "The account is disabled, and any alerts of theirs are handed on."
    if not left:
        return context.redirect(f"/users/{user_id}", f"{said} If they are on a ladder, remove them there too.", "warn")
    with context.reading() as work:
        warnings = [warning for team in left for warning in rota_warnings.after_removal(work, team.id)]
    said = " ".join([said, f"They are off the ladder of {' and '.join(team.name for team in left)}.", *warnings])
    return context.redirect(f"/users/{user_id}", said, "warn" if warnings else "good")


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
