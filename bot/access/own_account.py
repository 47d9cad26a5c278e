"""What staff do to their own account. `session_id` is the browser they are at, which stays signed in."""

from typing import NamedTuple

from bot.access import accounts, credentials, sessions
from bot.care.actor import Actor, NotAllowed
from bot.care.clinic import Clinic, Work
from bot.errors import Problem
from bot.store.tables import User


class Proof(NamedTuple):
    """That this person has just typed their password."""

    user_id: int
    with_code: bool


def prove(clinic: Clinic, actor: Actor, password: str, address: str, field: str, code: str | None = None) -> Proof:
    """Apart from the action, since hashing is too slow for a transaction, and a wrong guess must stay counted."""
    with clinic.reading() as work:
        user = work.session.get_one(User, _user_id(actor))
    credentials.confirm_password(clinic, user.username, password, address, field, code)
    return Proof(user.id, code is not None)


def change_password(work: Work, actor: Actor, proof: Proof, password_hash: str, session_id: int) -> None:
    accounts.set_password(work, _lock(work, actor, proof, needs_code=False), password_hash, session_id)
    work.audit(actor.id, "changed their password")


def turn_on_two_step(work: Work, actor: Actor, proof: Proof, secret: str, code: str, session_id: int) -> None:
    user = _lock(work, actor, proof, needs_code=True)
    if not secret:
        raise Problem("Scan this new QR code, and try again.")
    credentials.turn_on_two_step(work, user, secret, code)
    sessions.end_all(work, user.id, session_id)
    work.audit(actor.id, "turned on two-step sign-in")


def turn_off_two_step(work: Work, actor: Actor, proof: Proof, session_id: int) -> None:
    accounts.reset_two_step(work, _lock(work, actor, proof, needs_code=True), session_id)
    work.audit(actor.id, "turned off two-step sign-in")


def end_session(work: Work, actor: Actor, other_session_id: int) -> None:
    sessions.end(work, _user_id(actor), other_session_id)
    work.audit(actor.id, "ended a session")


def sign_out(work: Work, actor: Actor, ending_session_id: int) -> None:
    sessions.end(work, _user_id(actor), ending_session_id)
    work.audit(actor.id, "signed out")


def _user_id(actor: Actor) -> int:
    if actor.user_id is None:
        raise NotAllowed("This needs an account. Sign in first.")
    return actor.user_id


def _lock(work: Work, actor: Actor, proof: Proof, needs_code: bool) -> User:
    user = accounts.lock_user(work, _user_id(actor))
    if user is None or user.id != proof.user_id or (needs_code and not proof.with_code):
        raise NotAllowed("Confirm your password first.")
    return user
