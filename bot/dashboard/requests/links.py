"""A new invitation is shown on a page of its own, so that reloading it makes no other."""

from fastapi import Response

from bot.access import password_links
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.dashboard.requests import cookies
from bot.dashboard.requests.rendering import address
from bot.dashboard.requests.request_context import RequestContext

GONE = "That link can no longer be shown: it may have been used or replaced. Make a new one if it is needed."


def go_to(context: RequestContext, path: str, invitation: invites.Invitation | password_links.Link) -> Response:
    """Addresses end up in histories and logs, so the code is sealed, for this session and this page."""
    sealed = cookies.seal(context.clinic.database.keys, _purpose(context, path), invitation.code)
    return context.redirect(address(path, sealed=sealed))


def recall(context: RequestContext, work: Work, sealed: str) -> invites.Invitation | None:
    return invites.recall(work, code_in(context, work, sealed))


def code_in(context: RequestContext, work: Work, sealed: str) -> str:
    return cookies.unseal(work.keys, _purpose(context, context.request.url.path), sealed)


def _purpose(context: RequestContext, path: str) -> str:
    return f"{path} {context.csrf}"
