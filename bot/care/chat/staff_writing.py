"""What staff type in their chat: a private note, or, only by two presses, a message to the patient."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import select

from bot.care.actions import alerts as actions
from bot.care.actions import replies
from bot.care.actor import Actor, as_contact
from bot.care.alerting import alerts, paging, timeline
from bot.care.alerting.page_text import ACTION
from bot.care.chat.events import Said, Tapped
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import is_group
from bot.care.messaging.outbox import Post
from bot.conversation.screen import button, read_number
from bot.errors import Problem
from bot.store.tables import Alert, AlertMessage, AlertStatus, Chat, Contact, Incident, StaffMessage
from bot.wording.phrasebook import bold, escape, paragraphs

NOTE_WITHIN = timedelta(hours=1)
"""For a message that is not a reply to one of ours."""
DRAFT_BUTTONS = {"send": "Send to the patient", "keep": "Keep as a private note", "discard": "Discard"}


class About(NamedTuple):
    alert_id: int
    for_patient: bool


def contact_for(contacts: Sequence[Contact], alert: Alert | None) -> Contact | None:
    """One chat can be several contacts: the one who has this alert, or else any who may act on it."""
    allowed = [contact for contact in contacts if alert and alerts.may_act(contact, alert)]
    dealing = [contact for contact in allowed if alert and timeline.is_dealing_with(contact, alert.incident)]
    return next(iter(dealing + allowed), None)


def actor_in(chat: Chat, contact: Contact, sender: str) -> Actor:
    return as_contact(contact, f"{sender} ({contact.name})" if is_group(chat) else None)


def ask_for_note(work: Work, contact: Contact, alert: Alert, opening: str) -> None:
    _ask(work, contact, alert, False, f"{opening} for {_reference(alert)}. To add a note, reply to this message.")


def ask_for_message(work: Work, contact: Contact, alert: Alert) -> None:
    text = f"Reply to this with your message for {_reference(alert)}. I will show it to you before it goes."
    _ask(work, contact, alert, True, text)


def take_note(work: Work, chat: Chat, contacts: Sequence[Contact], message: Said, also_a_patient: bool) -> bool:
    """Whether the message was about an alert, and so is now a note on it or a draft for its patient."""
    if message.command or not (message.text and contacts):
        return False
    alone = len(contacts) == 1 and not (is_group(chat) or also_a_patient)
    if message.edited:
        about = _recorded(work, chat, message.message_id)
    elif message.quoting is not None:
        about = _replied_about(work, chat, contacts, message)
    else:
        about = _unmistakably_about(work, chat, contacts[0]) if alone else None
    alert = alerts.lock_alert(work, about.alert_id) if about else None
    contact = contact_for(contacts, alert)
    if not (about and alert and alert.patient and contact):
        return False
    actor = actor_in(chat, contact, message.sender)
    try:
        if about.for_patient:
            post = _preview(alert, replies.draft(work, actor, alert.id, message.text))
            contact.writing_to_patient = False
        else:
            actions.add_note(work, actor, alert.id, message.text)
            saved = f"Your note is saved with the alert for {_reference(alert)}. The patient cannot see it."
            post = Post(text=escape(saved))
    except Problem as problem:
        post = Post(text=escape(f"I have not saved or sent that. {problem}"))
    if message.message_id and not message.edited:
        # So that an edit is read as the message was.
        work.session.add(AlertMessage(chat_id=chat.id, message_id=message.message_id, **about._asdict()))
    outbox.to_chat(work, chat.id, post, alert_id=alert.id)
    if alert.incident.status == AlertStatus.OPEN:
        # "ack" in reply to a page must not pass for having taken it.
        paging.show(work, alert.incident, contact)
    return True


def settle_draft(work: Work, chat: Chat, actor: Actor, alert: Alert, tap: Tapped, pressed: list[str]) -> str | None:
    """The toast, if this was one of a draft's buttons."""
    if len(pressed) != 2 or pressed[0] not in DRAFT_BUTTONS:
        return None
    choice, draft_id = pressed[0], read_number(pressed[1]) or 0
    try:
        if choice == "send":
            replies.send_draft(work, actor, alert.id, draft_id)
        else:
            replies.discard_draft(work, actor, alert.id, draft_id, keep_as_note=choice == "keep")
    except Problem as problem:
        return str(problem)[:200]
    sent = work.session.get(StaffMessage, draft_id) if choice == "send" else None
    done = {"send": f"Sent to {_reference(alert)}", "keep": "Kept as a private note", "discard": "Discarded"}[choice]
    doubt = sent and alert.patient and replies.doubt_about(alert.patient)
    post = Post(text=paragraphs(bold(done), sent and sent.text, doubt), tapped=tap.message_id or 0, in_place=True)
    outbox.to_chat(work, chat.id, post, alert_id=alert.id)
    return f"{done}."


def _ask(work: Work, contact: Contact, alert: Alert, to_patient: bool, text: str) -> None:
    contact.noting_alert_id, contact.noting_since, contact.writing_to_patient = alert.id, work.now, to_patient
    outbox.to_chat(
        work, contact.chat_id or 0, Post(text=escape(text), silent=True, for_patient=to_patient), alert_id=alert.id
    )


def _preview(alert: Alert, draft: StaffMessage) -> Post:
    question = bold(f"Send this to {_reference(alert)}? They will see that it is from {draft.author}.")
    rows = [[button(label, ACTION, alert.id, choice, draft.id)] for choice, label in DRAFT_BUTTONS.items()]
    return Post(text=paragraphs(question, draft.text), rows=rows, for_patient=True)


def _recorded(work: Work, chat: Chat, message_id: int | None) -> About | None:
    query = select(AlertMessage).where(AlertMessage.chat_id == chat.id, AlertMessage.message_id == message_id)
    found = work.session.scalar(query)
    return About(found.alert_id, bool(found.for_patient)) if found else None


def _replied_about(work: Work, chat: Chat, contacts: Sequence[Contact], message: Said) -> About | None:
    if about := _recorded(work, chat, message.quoting_id):
        return about
    # There is no record of what 0.1.0 sent, or of what has only just gone, but a question names the patient.
    for contact in contacts:
        asked = work.session.get(Alert, contact.noting_alert_id or 0)
        if asked and f" {_reference(asked)}. " in (message.quoting or ""):
            return About(asked.id, bool(contact.writing_to_patient))
    return None


def _unmistakably_about(work: Work, chat: Chat, contact: Contact) -> About | None:
    """A note in the wrong record is worse than none, so nothing about anyone else may have come between."""
    newest = select(AlertMessage.alert_id).where(AlertMessage.chat_id == chat.id).order_by(AlertMessage.id.desc())
    alert = work.session.get(Alert, work.session.scalar(newest.limit(1)) or contact.noting_alert_id or 0)
    if alert is None:
        return None
    incident, asked = alert.incident, _was_asked(work, contact, alert.incident)
    if asked and contact.writing_to_patient:
        return About(alert.id, for_patient=True)
    theirs = select(Incident.id).where(Incident.closed_at.is_(None), Incident.team_id == contact.team_id)
    if incident.status == AlertStatus.OPEN or set(work.session.scalars(theirs)) - {incident.id}:
        return None
    return About(alert.id, False) if asked or (incident.owner_id == contact.id and not incident.closed_at) else None


def _was_asked(work: Work, contact: Contact, incident: Incident) -> bool:
    since = contact.noting_since or incident.closed_at
    about_it = any(alert.id == contact.noting_alert_id for alert in incident.alerts)
    return about_it and since is not None and work.now - since <= NOTE_WITHIN


def _reference(alert: Alert) -> str:
    return alert.patient.reference if alert.patient else "the drill"
