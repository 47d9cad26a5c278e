"""Single-use, expiring links that tie a Telegram chat to a patient or a contact."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import delete, select

from bot.care.clinic import Work
from bot.errors import Problem
from bot.settings import Settings
from bot.store.facts import get_fact, set_fact
from bot.store.tables import Contact, Invite, Patient


@dataclass(frozen=True)
class Invitation:
    code: str
    link: str
    group_link: str
    """Adds the bot to a group. It works for contacts only."""
    expires_at: datetime


def invite(work: Work, person: Patient | Contact) -> Invitation:
    """A new link. The person's earlier ones stop working, and only a hash is kept, so show it now."""
    username = bot_username(work)
    if username is None:
        raise Problem("The bot's username is not known yet. Set QIDSBOT_TELEGRAM_TOKEN, or QIDSBOT_BOT_USERNAME.")
    code, expires_at = secrets.token_hex(16), work.now + timedelta(days=work.settings.invite_days)
    withdraw(work, person)
    whose = {"patient_id" if isinstance(person, Patient) else "contact_id": person.id}
    work.session.add(Invite(code_hash=_hash(code), expires_at=expires_at, **whose))
    return _invitation(username, code, expires_at)


def recall(work: Work, code: str) -> Invitation | None:
    """The link with this code, unless it has been used or replaced, or has expired."""
    found, username = work.session.get(Invite, _hash(code)), bot_username(work)
    return _invitation(username, code, found.expires_at) if found and username and found.expires_at > work.now else None


def withdraw(work: Work, person: Patient | Contact) -> None:
    column = Invite.patient_id if isinstance(person, Patient) else Invite.contact_id
    work.session.execute(delete(Invite).where(column == person.id))


def find(work: Work, code: str) -> Invite | None:
    query = select(Invite).where(Invite.code_hash == _hash(code), Invite.expires_at > work.now)
    return work.session.scalar(query.with_for_update())


def bot_username(work: Work) -> str | None:
    named = work.settings.bot_username
    return named.removeprefix("@") if named else get_fact(work.session, _username_fact(work.settings))


def remember_username(work: Work, username: str) -> None:
    for name in {"username", _username_fact(work.settings)}:
        set_fact(work.session, name, username)


def _invitation(username: str, code: str, expires_at: datetime) -> Invitation:
    bot = f"https://t.me/{username}"
    return Invitation(code, f"{bot}?start={code}", f"{bot}?startgroup={code}", expires_at)


def _username_fact(settings: Settings) -> str:
    """By the bot's id, so that a new token never gives out links to the old bot."""
    token = settings.telegram_token
    return f"username of bot {token.get_secret_value().partition(':')[0]}" if token else "username"


def _hash(code: str) -> str:
    return hashlib.sha256(code.encode(errors="replace")).hexdigest()
