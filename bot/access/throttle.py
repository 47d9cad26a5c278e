"""Slows the guessing of passwords and codes. The count is in the database, so it holds across replicas."""

from datetime import timedelta

from sqlalchemy import delete, func, select

from bot.care.clinic import Work
from bot.errors import Problem
from bot.store.tables import FailedSignIn

WINDOW = timedelta(minutes=15)
# The first is tight and the second loose, so that one stranger cannot lock a coordinator out.
PER_USER_AND_ADDRESS = 5
PER_USER = 25
PER_ADDRESS = 50


class Throttled(Problem):
    pass


def check(work: Work, username: str, address: str) -> None:
    recent = select(func.count()).where(FailedSignIn.at > work.now - WINDOW)
    for lookup, most in _limits(work, username, address).items():
        if (work.session.scalar(recent.where(FailedSignIn.lookup == lookup)) or 0) >= most:
            raise Throttled(f"There have been too many attempts. Try again in {WINDOW.seconds // 60} minutes.")


def count_attempt(work: Work, username: str, address: str) -> None:
    """Before the password is checked, so that guesses sent all at once are counted too."""
    check(work, username, address)
    work.session.execute(delete(FailedSignIn).where(FailedSignIn.at < work.now - WINDOW))
    work.session.add_all(FailedSignIn(lookup=lookup, at=work.now) for lookup in _limits(work, username, address))


def succeeded(work: Work, username: str, address: str) -> None:
    """Takes back this attempt, and this person's slips. What others have tried still counts."""
    own, *shared = _limits(work, username, address)
    newest = select(func.max(FailedSignIn.id)).where(FailedSignIn.lookup.in_(shared)).group_by(FailedSignIn.lookup)
    work.session.execute(delete(FailedSignIn).where((FailedSignIn.lookup == own) | FailedSignIn.id.in_(newest)))


def forgive(work: Work, username: str) -> None:
    work.session.execute(delete(FailedSignIn).where(FailedSignIn.lookup.startswith(_of_user(work, username))))


def _limits(work: Work, username: str, address: str) -> dict[str, int]:
    user, place = _of_user(work, username), work.keys.lookup("address", address)
    return {user + place: PER_USER_AND_ADDRESS, user: PER_USER, place: PER_ADDRESS}


def _of_user(work: Work, username: str) -> str:
    return work.keys.lookup("username", username.strip().lower())
