"""The demo's way into the dashboard, which asks for no password. `qidsbot serve` never has this route."""

import secrets
from datetime import timedelta

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from bot.care import accounts, passwords, sessions, teams
from bot.care.clinic import Clinic, Work
from bot.dashboard import cookies
from bot.dashboard.pages.sign_in import browser_of, let_in
from bot.dashboard.rendering import DEMO_SIGN_IN
from bot.store.tables import Role, User, UserSession

PATH = "/demo/dashboard"


def door_router(clinic: Clinic) -> APIRouter:
    router, password_hash = APIRouter(), passwords.hash_password(secrets.token_urlsafe(32))
    with clinic.writing() as work:
        user_id = accounts.add_user(work, "demo", "Demo admin", Role.ADMIN, teams.all_teams(work), password_hash).id

    @router.get(PATH, name=DEMO_SIGN_IN)
    def enter(request: Request) -> Response:
        token = cookies.read(request, cookies.SESSION)
        with clinic.writing() as work:
            # A session that is going on is kept, so that forms in its other tabs stay good.
            if not ((current := sessions.find(work, token)) and current.user_id == user_id):
                token = sessions.start(work, work.session.get_one(User, user_id), browser_of(request))
                work.audit(accounts.actor(user_id), "signed in")
        return let_in(request, token)

    return router


def keep_signed_in(work: Work, skipped: timedelta) -> None:
    """Call before the clock jumps: for the person at the screen, no time has passed."""
    for session in work.session.scalars(select(UserSession)):
        session.started_at += skipped
        session.last_seen_at += skipped
