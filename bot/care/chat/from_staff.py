"""What a care-team contact does in their chat."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import exists, select

from bot.care.alerting import alert_text, alerts, paging
from bot.care.chat.events import Said, Tapped
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import is_group
from bot.care.messaging.outbox import Post
from bot.conversation.screen import read_number
from bot.safety.rules import OUTCOMES
from bot.store.tables import Alert, AlertMessage, AlertStatus, Chat, Contact
from bot.wording.phrasebook import bold, escape, paragraphs, shorten

NOTE_WITHIN = timedelta(hours=1)


def contacts_in(work: Work, chat: Chat) -> Sequence[Contact]:
    return work.session.scalars(select(Contact).where(Contact.chat_id == chat.id, Contact.removed_at.is_(None))).all()


def welcome(work: Work, chat: Chat, contacts: Sequence[Contact]) -> None:
    places = [
        f"{contact.name} is a level {contact.level} contact for {contact.team.name}"
        + (f", on call {contact.hours} ({contact.timezone})." if contact.hours else ".")
        for contact in contacts
    ]
    text = paragraphs(
        bold("Patient alerts come to this chat."),
        *places,
        "When one arrives, press Acknowledge to take it on and get the call-back number. "
        "Afterwards, record the outcome.",
        "Please keep notifications on for this chat, and let them through Do Not Disturb.",
    )
    outbox.to_chat(work, chat.id, Post(text=text))


def tapped(work: Work, chat: Chat, tap: Tapped, arguments: list[str]) -> str:
    """Returns the toast to show."""
    contacts = contacts_in(work, chat)
    alert_id = read_number(arguments[0]) if arguments else None
    alert = alerts.lock_alert(work, alert_id) if contacts and alert_id else None
    contact = next((contact for contact in contacts if alert and alerts.may_act(contact, alert)), None)
    if alert is None or contact is None:
        return "Only this patient's care team can act on this alert."
    who = f"{tap.sender} ({contact.name})" if is_group(chat) else contact.name
    changed, toast = False, ""
    match arguments[1:]:
        case ["ack"]:
            changed = alerts.acknowledge(work, alert, who, contact)
            toast = (
                "Acknowledged. Thank you."
                if changed
                else shorten(f"Already taken by {alert.acknowledged_by or 'a colleague'}.", 150)
            )
        case ["resolve", outcome] if outcome in OUTCOMES and alert.status != AlertStatus.OPEN:
            changed = alerts.resolve(work, alert, who, outcome, contact=contact)
            toast = "Outcome recorded." if changed else "This alert is already resolved."
    # A change has already rewritten each contact's newest copy.
    if not (
        changed and contact in paging.told(alert) and tap.message_id == paging.last_page(work, alert.id, contact.id)
    ):
        post = alert_text.for_chat(work, alert, contact, choosing=arguments[1:] == ["choose"])
        if tap.message_id:
            post |= {"tapped": tap.message_id, "in_place": True}
        outbox.to_chat(work, chat.id, post, alert_id=alert.id)
    if changed and alert.patient and alert.status == AlertStatus.RESOLVED:
        contact.noting_alert_id = alert.id
        ask = f"Outcome recorded for {alert.patient.reference}. To add a note, reply to this message within the hour."
        outbox.to_chat(work, chat.id, Post(text=escape(ask)), alert_id=alert.id)
    return toast


def take_note(work: Work, chat: Chat, contacts: Sequence[Contact], message: Said, also_a_patient: bool) -> bool:
    """Whether the message was a note on an alert that this chat has just resolved."""
    if message.command or not message.text:
        return False
    for contact in contacts:
        alert = alerts.lock_alert(work, contact.noting_alert_id) if contact.noting_alert_id else None
        if alert is None or alert.patient is None or work.now - (alert.resolved_at or work.now) > NOTE_WITHIN:
            continue
        # A note in the wrong record is worse than none, so a bare message counts only where nothing else is going on.
        unmistakable = not (is_group(chat) or also_a_patient or len(contacts) > 1 or _has_other_alerts(work, contact))
        if unmistakable if message.quoting is None else _replies_to(work, chat, message, alert):
            alerts.add_note(alert, message.text[: alerts.LONGEST_NOTE])
            saved = f"Your note is saved with the alert for {alert.patient.reference}."
            outbox.to_chat(work, chat.id, Post(text=escape(saved)), alert_id=alert.id)
            return True
    return False


def explain(work: Work, chat: Chat) -> None:
    text = "I have not saved that, and patients cannot see this chat. To add a note, record an alert's outcome first, "
    outbox.to_chat(work, chat.id, Post(text=text + "then reply to my message about it."))


def _replies_to(work: Work, chat: Chat, message: Said, alert: Alert) -> bool:
    quoted = (AlertMessage.chat_id == chat.id, AlertMessage.message_id == message.quoting_id)
    if about := work.session.scalar(select(AlertMessage.alert_id).where(*quoted)):
        return about == alert.id
    # 0.1.0 kept no record of what it sent, but it named the patient.
    return alert.patient is not None and f" {alert.patient.reference}. " in (message.quoting or "")


def _has_other_alerts(work: Work, contact: Contact) -> bool:
    unresolved = Alert.status.in_((AlertStatus.OPEN, AlertStatus.ACKNOWLEDGED))
    return bool(work.session.scalar(select(exists().where(unresolved, Alert.team_id == contact.team_id))))
