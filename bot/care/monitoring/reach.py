"""Chats, and what follows when one closes, opens again or moves."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import delete, exists, or_, select, update

from bot.care.alerting import escalation, paging, risk, timeline
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import Address, channel_named, is_group
from bot.care.messaging.outbox import Post
from bot.care.record import worklist
from bot.safety.rules import AlertKind
from bot.settings import USUAL_CHANNEL
from bot.store.tables import AlertMessage, Chat, Contact, Outgoing, Patient, Priority, Way

FAILING_AFTER = timedelta(minutes=1)


def lookup(work: Work, address: Address, channel: str = USUAL_CHANNEL) -> str:
    return work.keys.lookup(channel_named(channel).lookup_kind, address)


def chat_for(work: Work, address: Address, channel: str = USUAL_CHANNEL) -> Chat:
    chat = work.session.scalar(select(Chat).where(Chat.lookup == lookup(work, address, channel)))
    if chat is None:
        chat = Chat(lookup=lookup(work, address, channel), channel=channel, address=address)
        work.session.add(chat)
        work.session.flush()
    return chat


def lock_patient_of(work: Work, chat: Chat) -> Patient | None:
    theirs = or_(Patient.chat_id == chat.id, Patient.notice_chat_id == chat.id)
    patient_id = work.session.scalar(select(Patient.id).where(theirs))
    return work.lock_patient(patient_id) if patient_id else None


def set_blocked(work: Work, chat: Chat, blocked: bool, reason: str = "They have blocked or removed the bot.") -> None:
    """A blocked chat is not counted on, but is still tried: at each step of an alert, and at each prompt."""
    if blocked:
        chat.note_failure(reason, work.now)
    lost_a_page = blocked and _drop_unsent(work, chat, reason)
    if chat.blocked == blocked:
        if lost_a_page:
            # It may have been queued by a transaction that had not yet seen the block.
            _reconsider_teams(work, chat, only_to_untried=True)
        return
    patient = lock_patient_of(work, chat)
    chat.blocked, chat.opted_out = blocked, chat.opted_out and blocked
    if patient:
        if blocked and chat.channel == USUAL_CHANNEL:
            risk.withdrew(work, patient, AlertKind.BLOCKED)
        elif blocked:
            risk.withdrew(work, patient, AlertKind.UNREACHABLE, reason)
        worklist.refresh(work, patient)
    if not blocked:
        chat.note_success()
        outbox.try_now(work, outbox.chat_lane(chat.id))
        for contact in _contacts_in(work, chat):
            escalation.page_again(work, contact, only_if_missed=True)
    _reconsider_teams(work, chat, only_to_untried=not blocked)


def heard_from(work: Work, chat: Chat) -> None:
    """A person who writes has not blocked us. In a group, people can write where the bot may not."""
    if not is_group(chat):
        chat.has_answered |= chat.channel == Way.SMS
        if not chat.opted_out:
            set_blocked(work, chat, False)
    elif chat.blocked:
        outbox.try_now(work, outbox.chat_lane(chat.id))
        if not outbox.unsent(work, outbox.chat_lane(chat.id)):
            outbox.to_chat(work, chat.id, Post(text="", probe=True), Priority.PROMPT)


def give_up_waiting(work: Work, contact: Contact) -> None:
    """Their page is still being tried, but after a minute the ladder stops counting on it."""
    since = contact.chat and contact.chat.failing_since
    if since and work.now - since >= FAILING_AFTER and not contact.chat_failing:
        contact.chat_failing = True
        # In an outage, more pages by the same way would only wake more people when it ends.
        if any(not channel.failing for each in contact.team.contacts for channel in each.channels):
            escalation.reconsider(work, contact.team)


def got_through(work: Work, chat: Chat, contact_id: int | None) -> None:
    for contact in _contacts_in(work, chat):
        if contact.id == contact_id or not contact.topic_failure:
            contact.chat_failing = False


def note_topic(work: Work, chat: Chat, topic: int | None, failure: str | None) -> bool:
    """Returns whether the group has a contact in some other topic."""
    contacts = _contacts_in(work, chat)
    for contact in contacts:
        if contact.topic == topic:
            contact.topic_failure = failure
    return any(contact.topic != topic for contact in contacts)


def probe_failing(work: Work) -> None:
    """So that a contact's chat is seen to work again before an alert needs it. It shows nobody a message."""
    idle = ~exists().where(Outgoing.chat_id == Chat.id)
    # A probe can pass where a message would find its topic closed.
    theirs = exists().where(Contact.chat_id == Chat.id, Contact.topic_failure.is_(None))
    failing = select(Chat.id).where(or_(Chat.blocked, Chat.failing_since.is_not(None)), theirs, idle)
    for chat_id in work.session.scalars(failing).all():
        outbox.to_chat(work, chat_id, Post(text="", probe=True), Priority.PROMPT)


def start_afresh(work: Work, channel: str, reason: str) -> None:
    """We speak as someone else from now on: links stay, but no chat is open and no old message can be edited."""
    chats = select(Chat.id).where(Chat.channel == channel)
    closed = {"blocked": True, "failure": reason, "failing_since": work.now}
    forgotten = {"keyboard_message_id": None, "last_message_id": 0, "menu": None}
    work.session.execute(update(Chat).where(Chat.channel == channel).values(closed | forgotten))
    work.session.execute(delete(AlertMessage).where(AlertMessage.chat_id.in_(chats)))
    work.session.execute(delete(Outgoing).where(Outgoing.chat_id.in_(chats), Outgoing.priority != Priority.ALERT))
    work.session.expire_all()
    for patient in work.session.scalars(select(Patient).where(Patient.chat_id.in_(chats))).all():
        worklist.refresh(work, patient)
    for contact in work.session.scalars(select(Contact).where(Contact.chat_id.in_(chats))).all():
        paging.forget_pages(work, contact)
        escalation.page_again(work, contact)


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


def _drop_unsent(work: Work, chat: Chat, reason: str) -> bool:
    """Returns whether a page was refused. One whose incident has reached nobody stays, to be tried again soon."""
    queued = outbox.unsent(work, outbox.chat_lane(chat.id))
    incidents = [paging.record_refusal(work, row, reason).incident for row in queued if row.content.get("page")]
    kept = {alert.id for incident in incidents if timeline.reached_nobody(incident) for alert in incident.alerts}
    dropped = [row for row in queued if not (row.alert_id in kept or outbox.is_worth_keeping(work, row))]
    for contact_id in {row.contact_id for row in dropped if row.contact_id}:
        paging.forget_forwarded(work, contact_id)
    outbox.drop(work, dropped)
    for row in queued:
        if row not in dropped and row.alert_id is None and row.claimed_by is None:
            row.set_aside = True
    return bool(incidents)


def _contacts_in(work: Work, chat: Chat) -> Sequence[Contact]:
    return work.session.scalars(select(Contact).where(Contact.chat_id == chat.id, Contact.removed_at.is_(None))).all()


def _reconsider_teams(work: Work, chat: Chat, only_to_untried: bool = False) -> None:
    for team in dict.fromkeys(contact.team for contact in _contacts_in(work, chat)):
        escalation.reconsider(work, team, only_to_untried)
