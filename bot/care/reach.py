"""Chats, and what follows when one closes, opens again or moves."""

from sqlalchemy import delete, select, update

from bot.care import escalation, outbox, paging, risk, standing
from bot.care.clinic import Work
from bot.safety.rules import AlertKind
from bot.store.tables import Alert, Chat, Contact, EventKind, Outgoing, Patient


def lookup(work: Work, telegram_id: int) -> str:
    return work.keys.lookup("chat", telegram_id)


def chat_for(work: Work, telegram_id: int) -> Chat:
    chat = work.session.scalar(select(Chat).where(Chat.lookup == lookup(work, telegram_id)))
    if chat is None:
        chat = Chat(lookup=lookup(work, telegram_id), telegram_id=telegram_id)
        work.session.add(chat)
        work.session.flush()
    return chat


def set_blocked(work: Work, chat: Chat, blocked: bool) -> None:
    if blocked:
        _drop_unsent(work, chat)
    if chat.blocked == blocked:
        return
    patient_id = work.session.scalar(select(Patient.id).where(Patient.chat_id == chat.id))
    patient = work.lock_patient(patient_id) if patient_id else None
    chat.blocked = blocked
    if patient:
        if blocked:
            risk.withdrew(work, patient, AlertKind.BLOCKED)
        standing.refresh(work, patient)
    _reconsider_teams(work, chat)


def migrate(work: Work, chat: Chat, new_telegram_id: int) -> Chat:
    """A group became a supergroup. Its messages are numbered afresh, so older pages can no longer be edited."""
    successor = chat_for(work, new_telegram_id)
    if successor is not chat:
        for contact in work.session.scalars(select(Contact).where(Contact.chat_id == chat.id)).all():
            paging.forget_pages(work, contact)
        work.session.execute(update(Contact).where(Contact.chat_id == chat.id).values(chat_id=successor.id))
        moved = {"chat_id": successor.id, "lane": outbox.chat_lane(successor.id)}
        work.session.execute(update(Outgoing).where(Outgoing.chat_id == chat.id).values(moved))
        work.session.flush()
        work.session.expire_all()
        _reconsider_teams(work, successor)
    return successor


def _drop_unsent(work: Work, chat: Chat) -> None:
    for row in outbox.unsent(work, outbox.chat_lane(chat.id)):
        if row.content.get("page"):
            alert, contact = work.session.get_one(Alert, row.alert_id), work.session.get(Contact, row.contact_id)
            paging.record(work, alert, EventKind.FAILED, "Telegram refuses this chat.", contact, paging.TELEGRAM)
    work.session.execute(delete(Outgoing).where(Outgoing.chat_id == chat.id))


def _reconsider_teams(work: Work, chat: Chat) -> None:
    contacts = work.session.scalars(select(Contact).where(Contact.chat_id == chat.id, Contact.removed_at.is_(None)))
    for team in dict.fromkeys(contact.team for contact in contacts.all()):
        escalation.reconsider(work, team)
