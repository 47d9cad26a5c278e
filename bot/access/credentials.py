"""Proving who someone is: a password and, if they have turned it on, a code from an authenticator app."""

import hmac

import pyotp

from bot.access import accounts, passwords, sessions, throttle
from bot.care.clinic import Clinic, Work
from bot.errors import Problem
from bot.store.tables import User

STEP_SECONDS = 30


def sign_in(clinic: Clinic, username: str, password: str, code: str, address: str, browser: str) -> str:
    """Returns a session's token."""
    password_hash = _proven_hash(clinic, username, password, address)

    def admit(work: Work) -> str | None:
        if (user := accounts.find_user(work, username)) is None:
            return None
        # Locked and read again: a code works once, and the password may have been reset while it was checked.
        work.session.refresh(user, with_for_update=True)
        if user.disabled_at or user.password_hash != password_hash or not _spend_code(work, user, code):
            work.audit(accounts.actor(user.id), "failed to sign in")
            return None
        throttle.succeeded(work, username, address)
        work.audit(accounts.actor(user.id), "signed in")
        return sessions.start(work, user, browser)

    if token := clinic.do(admit):
        return token
    raise Problem("The username, password or code is not right.")


def confirm_password(
    clinic: Clinic, username: str, password: str, address: str, field: str, code: str | None = None
) -> None:
    """Before a change that a passer-by at an unlocked screen must not make. A wrong `code` counts as a guess too."""
    if _proven_hash(clinic, username, password, address) is None:
        raise Problem("That is not your current password.", field)

    def accept(work: Work) -> None:
        if code is not None and (user := accounts.find_user(work, username)):
            work.session.refresh(user, with_for_update=True)
            if not _spend_code(work, user, code):
                raise Problem("That code is not right, or has been used. Wait for the app’s next one.", "current_code")
        throttle.succeeded(work, username, address)

    clinic.do(accept)


def new_secret() -> str:
    return pyotp.random_base32()


def setup_address(secret: str, username: str) -> str:
    """What an authenticator app reads from the QR code."""
    return pyotp.TOTP(secret).provisioning_uri(username, issuer_name="qidsbot")


def turn_on_two_step(work: Work, user: User, secret: str, code: str) -> None:
    user.totp_secret, user.totp_last_step = secret, None
    if not _spend_code(work, user, code):
        raise Problem("That code is not right. Type the six digits that the app shows now.", "code")


def _proven_hash(clinic: Clinic, username: str, password: str, address: str) -> str | None:
    # Read first, so that a flood of refused guesses never takes the write lock from a patient's tap.
    with clinic.reading() as work:
        throttle.check(work, username, address)
        user = accounts.find_user(work, username)
        password_hash = user.password_hash if user else None
    clinic.do(throttle.count_attempt, username, address)
    return password_hash if passwords.matches(password_hash, password) else None


def _spend_code(work: Work, user: User, code: str) -> bool:
    if user.totp_secret is None:
        return True
    typed, current = "".join(code.split()).encode(), int(work.now.timestamp()) // STEP_SECONDS
    # One step either way, for a phone whose clock is a little out.
    for step in range(max(current - 1, (user.totp_last_step or 0) + 1), current + 2):
        if hmac.compare_digest(pyotp.TOTP(user.totp_secret).generate_otp(step).encode(), typed):
            user.totp_last_step = step
            return True
    return False
