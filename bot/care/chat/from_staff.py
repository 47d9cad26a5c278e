"""What a care-team contact does in their chat."""

from collections.abc import Sequence

from sqlalchemy import select

from bot.care.actions import alerts as actions
from bot.care.actor import Actor
from bot.care.alerting import alerts, paging, responding, timeline
from bot.care.alerting.page_text import Menu
from bot.care.chat import staff_writing
from bot.care.chat.events import Said, Tapped
from bot.care.clinic import Work, if_possible
from bot.care.messaging import outbox
from bot.care.messaging.channel import channel_of
from bot.care.messaging.long_text import in_pieces
from bot.care.messaging.outbox import Post
from bot.conversation.screen import read_number
from bot.errors import Problem
from bot.store.tables import Alert, AlertStatus, Chat, Contact, Incident
from bot.wording.limits import length
from bot.wording.phrasebook import Html, bold, lines, paragraphs, shorten

MENU = {"alerts": "Show the alerts that are open", "help": "How alerts work here"}
MOST_SHOWN = 10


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
        "When one arrives, press Acknowledge to take it on and get the call card. Afterwards, record the outcome. "
        "/alerts shows those that are open.",
        "Please keep notifications on for this chat, and let them through Do Not Disturb.",
    )
    outbox.to_chat(work, chat.id, Post(text=text))


def said(work: Work, chat: Chat, contacts: Sequence[Contact], message: Said) -> None:
    """For anything but a note. Whatever they typed, they may be looking for an alert."""
    command = message.command[0] if message.command else None
    if command is None:
        explain(work, chat)
    elif command != "alerts":
        welcome(work, chat, contacts)
    shown = _show_open(work, contacts, only_waiting=command is None)
    if command == "alerts" and not 0 < shown <= MOST_SHOWN:
        more = f"{shown - MOST_SHOWN} more are open. Send /alerts again once these are taken, or use the dashboard."
        outbox.to_chat(work, chat.id, Post(text=more if shown else "No alert is open."))


def explain(work: Work, chat: Chat) -> None:
    text = (
        "I have not saved that, and patients cannot see this chat. To take an alert, press its button. "
        "To add a note, reply to a message about it. /alerts shows those that are open."
    )
    outbox.to_chat(work, chat.id, Post(text=text))


def tapped(work: Work, chat: Chat, tap: Tapped, arguments: list[str]) -> str:
    """Returns the toast to show."""
    contacts = contacts_in(work, chat)
    alert_id = read_number(arguments[0]) if arguments else None
    alert = alerts.lock_alert(work, alert_id) if contacts and alert_id else None
    contact = staff_writing.contact_for(contacts, alert)
    if alert is None or contact is None:
        return "Only this patient's care team can act on this alert."
    incident, pressed = alert.incident, arguments[1:]
    actor = staff_writing.actor_in(chat, contact, tap.sender)
    if toast := staff_writing.settle_draft(work, chat, actor, alert, tap, pressed):
        return toast
    try:
        changed, toast = _respond(work, actor, alert, pressed)
    except responding.NewsNotShown:
        changed, toast = False, "Not recorded: there is news. Please read it first."
    except Problem as problem:
        changed, toast = False, str(problem)
    menu = next((menu for menu in Menu if pressed == [menu]), Menu.USUAL)
    # A change has already rewritten each contact's newest copy.
    newest = contact in timeline.told(incident) and tap.message_id == paging.last_page(work, alert.id, contact.id)
    if menu != Menu.USUAL or not (changed and newest):
        paging.show(work, incident, contact, tap.message_id, menu, responding.colleagues(work, incident))
    if alert.patient and incident.status != AlertStatus.OPEN:
        _follow_with(work, contact, actor, alert, pressed, changed)
    return shorten(toast, 150)


def _respond(work: Work, actor: Actor, alert: Alert, pressed: list[str]) -> tuple[bool, str]:
    """Whether anything changed, and the toast."""
    incident = alert.incident
    match pressed:
        case ["ack"]:
            if actions.acknowledge(work, actor, alert.id):
                return True, "Acknowledged. Thank you."
            return False, f"Already taken by {incident.owner_name or 'a colleague'}."
        case ["read" | "write", seen]:
            if actions.mark_read(work, actor, alert.id, read_number(seen) or 0):
                return True, ""
            return False, "There is more. Please read it." if incident.is_waiting else ""
        case [Menu.OUTCOMES]:
            # The menu comes with all the news above it.
            return actions.mark_read(work, actor, alert.id, None), ""
        case ["hand", colleague] if incident.status == AlertStatus.ACKNOWLEDGED:
            name = actions.hand_over(work, actor, alert.id, read_number(colleague) or 0)
            return True, f"{name} is being paged. If they do not acknowledge, it climbs the ladder."
        # Buttons from 0.1.0 do not say how far they showed the news.
        case ["resolve", outcome, *mark] if incident.owner_name or incident.only_messages:
            if not actions.record_outcome(work, actor, alert.id, outcome, "", read_number("".join(mark)) or 0):
                return False, "This alert is already resolved."
            return True, "Outcome recorded." if incident.closed_at else "Attempt logged. The alert stays open."
    return False, ""


def _follow_with(work: Work, contact: Contact, actor: Actor, alert: Alert, pressed: list[str], changed: bool) -> None:
    """The message that comes below the page."""
    dealing = not alert.incident.closed_at and timeline.is_dealing_with(contact, alert.incident)
    match pressed:
        case ["resolve", *_] if changed:
            done = "Outcome recorded" if alert.incident.closed_at else "Attempt logged"
            staff_writing.ask_for_note(work, contact, alert, done)
        case ["note"]:
            staff_writing.ask_for_note(work, contact, alert, "A private note")
        case ["write", _] if dealing:
            staff_writing.ask_for_message(work, contact, alert)
        case ["card"] | ["ack"] if dealing and (changed or pressed == ["card"]):
            with if_possible("the call card"):
                _send_card(work, contact, actor, alert)


def _send_card(work: Work, contact: Contact, actor: Actor, alert: Alert) -> None:
    card, longest = actions.open_card(work, actor, alert.id), channel_of(contact.chat).longest_text
    texts: list[Html] = []
    for heading, rows in card.as_text() if card else ():
        for piece in in_pieces("\n".join(rows), longest - length(heading) - 1):
            section = lines(bold(heading), piece)
            if texts and length(joined := paragraphs(texts[-1], section)) <= longest:
                texts[-1] = joined
            else:
                texts.append(section)
    for text in texts:
        outbox.to_chat(work, contact.chat_id or 0, Post(text=text, silent=True), alert_id=alert.id)


def _show_open(work: Work, contacts: Sequence[Contact], only_waiting: bool) -> int:
    """Returns how many there are. Those that wait for an answer go last, where they are seen first."""
    theirs = select(Incident).where(
        Incident.closed_at.is_(None), Incident.team_id.in_(each.team_id for each in contacts)
    )
    found = [each for each in work.session.scalars(theirs.order_by(Incident.id)) if each.is_waiting or not only_waiting]
    found = [each for each in found if any(alerts.may_act(contact, each.latest) for contact in contacts)]
    found.sort(key=lambda incident: (not incident.is_waiting, not incident.urgent))
    for incident in reversed(found[:MOST_SHOWN]):
        alert = alerts.lock_alert(work, incident.latest.id)
        if contact := staff_writing.contact_for(contacts, alert):
            paging.show(work, incident, contact)
    return len(found)
