"""A new invitation is shown on a page of its own, so that reloading it makes no other."""

from fastapi import Response

from bot.access import password_links
from bot.care.actions.patients import Invited
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.dashboard.requests import cookies
from bot.dashboard.requests.rendering import address
from bot.dashboard.requests.request_context import RequestContext
from bot.store.tables import Patient, Way

GONE = "That link can no longer be shown: it may have been used or replaced. Make a new one if it is needed."


def go_to(context: RequestContext, path: str, invitation: invites.Invitation | password_links.Link) -> Response:
    return _go_to(context, path, invitation.code)


def go_to_invited(context: RequestContext, invited: Invited, notice: str = "") -> Response:
    about = f"{invited.patient.channel} {invited.invitation.code} {invited.sent_to or ''}"
    return _go_to(context, f"/patients/{invited.patient.id}/link", about, notice)


def recall_invited(
    context: RequestContext, work: Work, patient: Patient, sealed: str
) -> tuple[invites.Invitation | None, str] | None:
    """Their link, if their channel has one, and where it was sent. None once that is out of date."""
    channel, _, rest = code_in(context, work, sealed).partition(" ")
    code, _, sent_to = rest.partition(" ")
    invitation = invites.recall(work, code) if code else None
    if channel != patient.channel or (invitation is None and channel in (Way.TELEGRAM, Way.WEB)):
        return None
    return invitation, sent_to


def recall(context: RequestContext, work: Work, sealed: str) -> invites.Invitation | None:
    return invites.recall(work, code_in(context, work, sealed))


def code_in(context: RequestContext, work: Work, sealed: str) -> str:
    return cookies.unseal(work.keys, _purpose(context, context.request.url.path), sealed)


def _go_to(context: RequestContext, path: str, secret: str, notice: str = "") -> Response:
    """Addresses end up in histories and logs, so the code is sealed, for this session and this page."""
    sealed = cookies.seal(context.clinic.database.keys, _purpose(context, path), secret)
    return context.redirect(address(path, sealed=sealed), notice)


def _purpose(context: RequestContext, path: str) -> str:
    return f"{path} {context.csrf}"
