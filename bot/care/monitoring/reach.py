"""Chats, and what follows when one closes, opens again or moves."""

from sqlalchemy import delete, select, update

from bot.care.alerting import escalation, paging, risk
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import Address, channel_named, channel_of
from bot.care.record import worklist
from bot.safety.rules import AlertKind
from bot.settings import USUAL_CHANNEL
from bot.store.tables import Chat, Contact, Outgoing, Patient


def lookup(work: Work, address: Address, channel: str = USUAL_CHANNEL) -> str:
    return work.keys.lookup(channel_named(channel).lookup_kind, address)


def chat_for(work: Work, address: Address, channel: str = USUAL_CHANNEL) -> Chat:
    chat = work.session.scalar(select(Chat).where(Chat.lookup == lookup(work, address, channel)))
    if chat is None:
        chat = Chat(lookup=lookup(work, address, channel), channel=channel, address=address)
        work.session.add(chat)
        work.session.flush()
    return chat


def set_blocked(work: Work, chat: Chat, blocked: bool) -> None:
    lost_a_page = blocked and _drop_unsent(work, chat)
    if chat.blocked == blocked:
        if lost_a_page:
            # It was queued by a transaction that had not yet seen the block.
            _reconsider_teams(work, chat)
        return
    patient_id = work.session.scalar(select(Patient.id).where(Patient.chat_id == chat.id))
    patient = work.lock_patient(patient_id) if patient_id else None
    chat.blocked = blocked
    if patient:
        if blocked:
            risk.withdrew(work, patient, AlertKind.BLOCKED)
        worklist.refresh(work, patient)
    _reconsider_teams(work, chat)


def migrate(work: Work, chat: Chat, new_address: Address) -> Chat:
    """A group has a new address. Its messages are numbered afresh, so older pages are dead, and go out again."""
    successor = chat_for(work, new_address, chat.channel)
    if successor is not chat:
        contacts = work.session.scalars(select(Contact).where(Contact.chat_id == chat.id)).all()
        for contact in contacts:
            paging.forget_pages(work, contact)
        work.session.execute(update(Contact).where(Contact.chat_id == chat.id).values(chat_id=successor.id))
        moved = {"chat_id": successor.id, "lane": outbox.chat_lane(successor.id)}
        work.session.execute(update(Outgoing).where(Outgoing.chat_id == chat.id).values(moved))
        work.session.flush()
        work.session.expire_all()
        for contact in contacts:
            escalation.page_again(work, contact)
        _reconsider_teams(work, successor)
    return successor


def _drop_unsent(work: Work, chat: Chat) -> bool:
    """Returns whether a page was among them."""
    queued = outbox.unsent(work, outbox.chat_lane(chat.id))
    pages = [row for row in queued if row.content.get("page")]
    for row in pages:
        paging.record_refusal(work, row, f"{channel_of(chat).label} refuses this chat.")
    for contact_id in {row.contact_id for row in queued if row.contact_id}:
        paging.forget_forwarded(work, contact_id)
    work.session.execute(delete(Outgoing).where(Outgoing.chat_id == chat.id))
    return bool(pages)


def _reconsider_teams(work: Work, chat: Chat) -> None:
    contacts = work.session.scalars(select(Contact).where(Contact.chat_id == chat.id, Contact.removed_at.is_(None)))
    for team in dict.fromkeys(contact.team for contact in contacts.all()):
        escalation.reconsider(work, team)
