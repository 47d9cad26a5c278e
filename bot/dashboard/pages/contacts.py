"""The people and groups on a team's ladder, their Telegram links and their second channels."""

from collections.abc import Callable
from typing import TypeVar

from fastapi import APIRouter, HTTPException, Response

from bot.care.alerting import escalation, teams
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.messaging.channel import channel_named
from bot.dashboard.requests import links
from bot.dashboard.requests.form import Form
from bot.dashboard.requests.request_context import Admin, Organiser, RequestContext, RowId
from bot.dashboard.views.qr import qr_code
from bot.errors import Problem
from bot.store.tables import Contact
from bot.zones import place_zones

T = TypeVar("T")

router = APIRouter(prefix="/teams/{team_id}/contacts")


@router.get("/new")
def show_new(context: Organiser, team_id: RowId) -> Response:
    with context.reading() as work:
        return context.page(
            work, "contact.html", team=context.staff.team(work, team_id), contact=None, zones=place_zones()
        )


@router.post("/new")
def add(context: Organiser, team_id: RowId) -> Response:
    def create(work: Work) -> tuple[int, invites.Invitation | None]:
        contact = teams.add_contact(work, context.staff.team(work, team_id), *_described(context.form))
        work.audit(context.staff.actor, "added a contact", detail=f"contact {contact.id}")
        # While Telegram has never answered there can be no link, but a second channel still works.
        return contact.id, invites.invite(work, contact) if channel_named().can_invite(work) else None

    try:
        contact_id, invitation = context.clinic.do(create)
    except Problem as problem:
        return show_new(context.refused(problem), team_id)
    if invitation is None:
        return context.redirect(f"/teams/{team_id}/contacts/{contact_id}", "The contact is added.")
    return links.go_to(context, f"/teams/{team_id}/contacts/{contact_id}/link", invitation)


@router.get("/{contact_id}")
def show(context: Organiser, team_id: RowId, contact_id: RowId) -> Response:
    with context.reading() as work:
        contact = _find(context, work, team_id, contact_id)
        return context.page(
            work,
            "contact.html",
            team=contact.team,
            contact=contact,
            zones=place_zones(),
            escalation=escalation,
            public=work.settings.public_url,
        )


@router.post("/{contact_id}")
def change(context: Organiser, team_id: RowId, contact_id: RowId) -> Response:
    def update(work: Work, contact: Contact) -> None:
        teams.update_contact(work, contact, *_described(context.form))

    try:
        _change(context, team_id, contact_id, "changed a contact", update)
    except Problem as problem:
        return show(context.refused(problem), team_id, contact_id)
    return context.redirect(f"/teams/{team_id}", "The contact is saved.")


@router.post("/{contact_id}/invite")
def invite(context: Organiser, team_id: RowId, contact_id: RowId) -> Response:
    try:
        invitation = _change(context, team_id, contact_id, "made a new link", invites.invite)
    except Problem as problem:
        return show(context.refused(problem), team_id, contact_id)
    return links.go_to(context, f"/teams/{team_id}/contacts/{contact_id}/link", invitation)


@router.get("/{contact_id}/link")
def show_links(context: Organiser, team_id: RowId, contact_id: RowId, sealed: str = "") -> Response:
    with context.reading() as work:
        contact = _find(context, work, team_id, contact_id)
        if (invitation := links.recall(context, work, sealed)) is None:
            return context.redirect(f"/teams/{team_id}/contacts/{contact_id}", links.GONE, "warn")
        return context.page(work, "contact_links.html", contact=contact, invitation=invitation, qr_code=qr_code)


@router.post("/{contact_id}/remove")
def remove(context: Organiser, team_id: RowId, contact_id: RowId) -> Response:
    _change(context, team_id, contact_id, "removed a contact", teams.remove_contact)
    return context.redirect(f"/teams/{team_id}", "The contact is removed.")


@router.post("/{contact_id}/channels")
def add_channel(context: Admin, team_id: RowId, contact_id: RowId) -> Response:
    """For admins only, since it has the server send to any address that it names."""
    url = context.form["url"]
    try:
        # Apprise takes a moment to load, which must not happen while the database is locked.
        teams.channel_kind(url)
        _change(
            context, team_id, contact_id, "added a channel", lambda work, found: teams.add_channel(work, found, url)
        )
    except Problem as problem:
        return show(context.refused(problem), team_id, contact_id)
    return context.redirect(f"/teams/{team_id}/contacts/{contact_id}", "The channel is added. Run a drill to try it.")


@router.post("/{contact_id}/channels/{channel_id}/remove")
def remove_channel(context: Admin, team_id: RowId, contact_id: RowId, channel_id: RowId) -> Response:
    def drop(work: Work, contact: Contact) -> None:
        teams.remove_channel(work, contact, channel_id)

    _change(context, team_id, contact_id, "removed a channel", drop)
    return context.redirect(f"/teams/{team_id}/contacts/{contact_id}", "The channel is removed.")


def _described(form: Form) -> tuple[str, str, str, str]:
    return form["name"], form["level"], form["hours"], form["timezone"]


def _change(
    context: RequestContext, team_id: int, contact_id: int, action: str, use_case: Callable[[Work, Contact], T]
) -> T:
    def change(work: Work) -> T:
        work.audit(context.staff.actor, action, detail=f"contact {contact_id}")
        return use_case(work, _find(context, work, team_id, contact_id))

    return context.clinic.do(change)


def _find(context: RequestContext, work: Work, team_id: int, contact_id: int) -> Contact:
    for contact in context.staff.team(work, team_id).contacts:
        if contact.id == contact_id:
            return contact
    raise HTTPException(404)
