"""Single-use, expiring links that tie a chat to a patient or a contact."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import delete, select

from bot.care.clinic import Work
from bot.care.messaging.channel import channel_named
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
    code, expires_at = secrets.token_hex(16), work.now + timedelta(days=work.settings.invite_days)
    links = channel_named().invitation_links(work, code)
    withdraw(work, person)
    whose = {"patient_id" if isinstance(person, Patient) else "contact_id": person.id}
    work.session.add(Invite(code_hash=_hash(code), expires_at=expires_at, **whose))
    return Invitation(code, *links, expires_at)


def recall(work: Work, code: str) -> Invitation | None:
    """The link with this code, unless it has been used or replaced, or has expired."""
    found, channel = work.session.get(Invite, _hash(code)), channel_named()
    if found and found.expires_at > work.now and channel.can_invite(work):
        return Invitation(code, *channel.invitation_links(work, code), found.expires_at)
    return None


def withdraw(work: Work, person: Patient | Contact) -> None:
    column = Invite.patient_id if isinstance(person, Patient) else Invite.contact_id
    work.session.execute(delete(Invite).where(column == person.id))


def find(work: Work, code: str) -> Invite | None:
    query = select(Invite).where(Invite.code_hash == _hash(code), Invite.expires_at > work.now)
    return work.session.scalar(query.with_for_update())


def _hash(code: str) -> str:
    return hashlib.sha256(code.encode(errors="replace")).hexdigest()
