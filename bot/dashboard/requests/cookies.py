"""The dashboard's cookies, and values that a browser may carry but not read."""

import base64

from cryptography.exceptions import InvalidTag
from fastapi import Request, Response

from bot.dashboard.requests.rendering import clinic_of
from bot.store.keys import Keys

SESSION, VISITOR, NOTICE = "session", "visitor", "notice"


def read(request: Request, kind: str) -> str:
    return request.cookies.get(_name(request, kind), "")


def write(request: Request, response: Response, kind: str, value: str, seconds: int | None = None) -> None:
    # Lax, so that a link in an e-mail opens signed in. Every change is a POST that carries a token.
    response.set_cookie(_name(request, kind), value, seconds, secure=_https(request), httponly=True, samesite="lax")


def clear(request: Request, response: Response, kind: str) -> None:
    write(request, response, kind, "", 0)


def seal(keys: Keys, purpose: str, text: str) -> str:
    return base64.urlsafe_b64encode(keys.seal(f"{purpose}:{text}".encode())).decode().rstrip("=")


def unseal(keys: Keys, purpose: str, sealed: str) -> str:
    """Blank if it is damaged, or was sealed for something else."""
    try:
        found, _, text = keys.unseal(base64.urlsafe_b64decode(sealed + "==")).decode().partition(":")
    except (ValueError, InvalidTag):
        return ""
    return text if found == purpose else ""


def _https(request: Request) -> bool:
    return clinic_of(request).settings.site.startswith("https:")


def _name(request: Request, kind: str) -> str:
    # The prefix stops a neighbouring subdomain from planting one.
    return f"{'__Host-' if _https(request) else ''}qidsbot_{kind}"
