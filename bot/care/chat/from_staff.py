"""What a care-team contact does in their chat."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import exists, select

from bot.care.actions import alerts as actions
from bot.care.actor import Actor, as_contact
from bot.care.alerting import alerts, paging, responding, timeline
from bot.care.chat.events import Said, Tapped
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import is_group
from bot.care.messaging.outbox import Post
from bot.conversation.screen import read_number
from bot.errors import Problem
from bot.store.tables import Alert, AlertMessage, Chat, Contact, Incident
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
    actor = as_contact(contact, f"{tap.sender} ({contact.name})" if is_group(chat) else None)
    changed, toast = _respond(work, actor, alert, arguments[1:])
    incident, choosing = alert.incident, arguments[1:] == ["choose"]
    # A change has already rewritten each contact's newest copy.
    revised = (
        changed
        and contact in timeline.told(incident)
        and tap.message_id == paging.last_page(work, alert.id, contact.id)
    )
    if choosing or not revised:
        paging.show(work, incident, contact, tap.message_id, choosing)
    if changed and alert.patient and arguments[1] == "resolve":
        contact.noting_alert_id = alert.id
        done = "Outcome recorded" if incident.closed_at else "Attempt logged"
        ask = f"{done} for {alert.patient.reference}. To add a note, reply to this message within the hour."
        outbox.to_chat(work, chat.id, Post(text=escape(ask), silent=True), alert_id=alert.id)
    return toast


def _respond(work: Work, actor: Actor, alert: Alert, arguments: list[str]) -> tuple[bool, str]:
    """Whether anything changed, and the toast."""
    incident = alert.incident
    match arguments:
        case ["ack"]:
            if actions.acknowledge(work, actor, alert.id):
                return True, "Acknowledged. Thank you."
            return False, shorten(f"Already taken by {incident.owner_name or 'a colleague'}.", 150)
        case ["read", seen]:
            if actions.mark_read(work, actor, alert.id, read_number(seen) or 0):
                return True, "Thank you."
            return False, "There is more. Please read it." if incident.is_waiting else ""
        case ["choose"]:
            # The menu comes with all the news above it.
            return actions.mark_read(work, actor, alert.id, timeline.latest_news(incident)), ""
        # Buttons from 0.1.0 do not say how far they showed the news.
        case ["resolve", outcome, *mark] if incident.owner_name or incident.only_messages:
            try:
                if not actions.record_outcome(work, actor, alert.id, outcome, "", read_number("".join(mark)) or 0):
                    return False, "This alert is already resolved."
            except responding.NewsNotShown:
                return False, "Not recorded: there is news. Please read it first."
            except Problem:
                return False, ""
            return True, "Outcome recorded." if incident.closed_at else "Attempt logged. The alert stays open."
    return False, ""


def take_note(work: Work, chat: Chat, contacts: Sequence[Contact], message: Said, also_a_patient: bool) -> bool:
    """Whether the message was a note on an alert that this chat has just resolved."""
    if message.command or not message.text:
        return False
    for contact in contacts:
        alert = alerts.lock_alert(work, contact.noting_alert_id) if contact.noting_alert_id else None
        if (
            not (alert and alert.patient and alerts.may_act(contact, alert))
            or work.now - (alert.resolved_at or work.now) > NOTE_WITHIN
        ):
            continue
        # A note in the wrong record is worse than none, so a bare message counts only where nothing else is going on.
        unmistakable = not (is_group(chat) or also_a_patient or len(contacts) > 1 or _has_other_alerts(work, alert))
        if unmistakable if message.quoting is None else _replies_to(work, chat, message, alert):
            actor = as_contact(contact, f"{message.sender} ({contact.name})" if is_group(chat) else None)
            actions.add_note(work, actor, alert.id, message.text[: responding.LONGEST_NOTE])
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
        return any(about == each.id for each in alert.incident.alerts)
    # 0.1.0 kept no record of what it sent, but it named the patient.
    return alert.patient is not None and f" {alert.patient.reference}. " in (message.quoting or "")


def _has_other_alerts(work: Work, alert: Alert) -> bool:
    others = (Incident.closed_at.is_(None), Incident.team_id == alert.team_id, Incident.id != alert.incident_id)
    return bool(work.session.scalar(select(exists().where(*others))))
