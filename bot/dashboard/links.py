"""A new invitation is shown on a page of its own, so that reloading it makes no other."""

from fastapi import Response

from bot.care import invites
from bot.care.clinic import Work
from bot.dashboard import cookies
from bot.dashboard.desk import Desk
from bot.dashboard.rendering import address

GONE = "That link can no longer be shown: it may have been used or replaced. Make a new one if it is needed."


def go_to(desk: Desk, path: str, invitation: invites.Invitation) -> Response:
    """Addresses end up in histories and logs, so the code is sealed, for this session and this page."""
    sealed = cookies.seal(desk.clinic.database.keys, _purpose(desk, path), invitation.code)
    return desk.redirect(address(path, sealed=sealed))


def recall(desk: Desk, work: Work, sealed: str) -> invites.Invitation | None:
    return invites.recall(work, cookies.unseal(work.keys, _purpose(desk, desk.request.url.path), sealed))


def _purpose(desk: Desk, path: str) -> str:
    return f"{path} {desk.csrf}"
