"""Staff accounts. They are disabled and never deleted, because the audit log refers to them."""

import re
from collections.abc import Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import selectinload

from bot.access import sessions, throttle
from bot.care import fields
from bot.care.actor import Actor, NotAllowed
from bot.care.clinic import Clinic, Work
from bot.errors import Problem
from bot.store.tables import PasswordLink, Role, Team, User

NO_PASSWORD = ""
"""In place of a hash, until they choose one by a link. Nothing matches it."""

_USERNAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,63}")


def actor(user_id: int) -> str:
    """How the audit log, which holds no names, refers to a user."""
    return f"user {user_id}"


def acting_as(clinic: Clinic, audit_id: str) -> Actor:
    """An account's rights as they are now. Anything else is a program that holds the key, so may do anything."""
    with clinic.reading() as work:
        number = re.fullmatch(r"user ([0-9]{1,18})", audit_id)
        user = work.session.get(User, int(number[1])) if number else None
        if user is None:
            return Actor(audit_id, audit_id, Role.ADMIN, None)
        if user.disabled_at:
            raise NotAllowed("This account is disabled.")
        return Actor(audit_id, user.name, Role(user.role), [team.id for team in user.teams], user_id=user.id)


def lock_user(work: Work, user_id: int) -> User | None:
    return work.session.get(User, user_id, with_for_update={"key_share": True}, populate_existing=True)


def all_users(work: Work) -> Sequence[User]:
    return work.session.scalars(select(User).order_by(User.username).options(selectinload(User.teams))).all()


def find_user(work: Work, username: str) -> User | None:
    username = username.strip().lower()
    return work.session.scalar(select(User).where(User.username == username)) if _USERNAME.fullmatch(username) else None


def free_username(work: Work, text: str) -> str:
    username = text.strip().lower()
    if not _USERNAME.fullmatch(username):
        raise Problem("A username has up to 64 letters, digits and the marks . _ - + @, with no spaces.", "username")
    if find_user(work, username):
        raise Problem(f"There is already an account called “{username}”.", "username")
    return username


def read_role(text: str) -> Role:
    try:
        return Role(text.strip().lower())
    except ValueError:
        raise Problem(f"Choose a role: {', '.join(Role)}.", "role") from None


def add_user(work: Work, username: str, name: str, role: str, teams: Sequence[Team], password_hash: str) -> User:
    user = User(username=free_username(work, username), password_hash=password_hash, created_at=work.now)
    update_user(user, name, role, teams)
    work.session.add(user)
    work.session.flush()
    return user


def update_user(user: User, name: str | None, role: str | None, teams: Sequence[Team] | None) -> None:
    """None leaves a field as it is."""
    if name is not None:
        user.name = fields.one_line(name, "name", "name")
    if role is not None:
        user.role = read_role(role)
    if teams is not None:
        user.teams = list(dict.fromkeys(teams))
    if not user.teams and user.role != Role.ADMIN:
        raise Problem(f"A {user.role} needs at least one team.", "teams")


def set_password(work: Work, user: User, password_hash: str, keep_session: int | None = None) -> None:
    """Whoever knew the old one is signed out."""
    user.password_hash = password_hash
    _withdraw_link(work, user)
    sessions.end_all(work, user.id, keep_session)
    throttle.forgive(work, user.username)


def reset_two_step(work: Work, user: User, keep_session: int | None = None) -> None:
    user.totp_secret = user.totp_last_step = None
    sessions.end_all(work, user.id, keep_session)
    throttle.forgive(work, user.username)


def disable(work: Work, user: User) -> None:
    user.disabled_at = user.disabled_at or work.now
    _withdraw_link(work, user)
    sessions.end_all(work, user.id)


def enable(work: Work, user: User) -> None:
    user.disabled_at = None
    throttle.forgive(work, user.username)


def _withdraw_link(work: Work, user: User) -> None:
    work.session.execute(delete(PasswordLink).where(PasswordLink.user_id == user.id))
