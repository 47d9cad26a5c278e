"""Puts an alert in front of contacts, by every way they have, and keeps their copies true."""

from collections.abc import Iterable

from sqlalchemy import select, update

from bot.care.alerting import alert_text
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.channel import channel_of
from bot.store.tables import Alert, AlertEvent, Chat, Contact, EventKind, Outgoing, Priority


def record(
    work: Work,
    alert: Alert,
    kind: EventKind,
    detail: str | None = None,
    contact: Contact | None = None,
    channel: str | None = None,
) -> None:
    alert.events.append(AlertEvent(at=work.now, kind=kind, detail=detail, contact=contact, channel=channel))


def record_refusal(work: Work, page: Outgoing, reason: str) -> Alert:
    alert = work.session.get_one(Alert, page.alert_id)
    channel = channel_of(work.session.get(Chat, page.chat_id)).label
    record(work, alert, EventKind.FAILED, reason, work.session.get(Contact, page.contact_id), channel)
    return alert


def team_for(alert: Alert) -> list[Contact]:
    """Nobody is on call for their own alert, unless there is no one else, as when one person tries the bot out."""
    own_chat = alert.patient and alert.patient.chat_id
    others = [contact for contact in alert.team.contacts if not own_chat or contact.chat_id != own_chat]
    return others if any(contact.chat_is_open or contact.channels for contact in others) else alert.team.contacts


def told(alert: Alert) -> list[Contact]:
    """Those who have been paged, and are still on the alert's team."""
    paged = {event.contact.id for event in alert.events if event.kind == EventKind.PAGED and event.contact}
    return [contact for contact in alert.team.contacts if contact.id in paged]


def page(work: Work, alert: Alert, contacts: Iterable[Contact], lead: str = "", news: bool = False) -> None:
    """A repeat waits for the last page to leave, so that an outage ends in one copy. `news` always goes out."""

    def free(lane: str) -> bool:
        return news or not any(
            row.alert_id == alert.id and row.content.get("page") for row in outbox.unsent(work, lane)
        )

    for contact in contacts:
        if contact.chat_id and contact.chat_is_open and free(outbox.chat_lane(contact.chat_id)):
            post = alert_text.for_chat(work, alert, contact, lead) | {"page": True}
            outbox.to_chat(work, contact.chat_id, post, Priority.ALERT, alert.id, contact.id)
        for channel in contact.channels:
            if free(outbox.channel_lane(channel.id)):
                post = alert_text.for_channel(work, alert, contact, lead) | {"page": True}
                outbox.to_channel(work, channel.id, post, Priority.ALERT, alert.id, contact.id)


def last_page(work: Work, alert_id: int, contact_id: int) -> int | None:
    """The id of the newest chat message that told this contact of this alert."""
    sent = (AlertEvent.alert_id == alert_id, AlertEvent.contact_id == contact_id, AlertEvent.message_id.is_not(None))
    return work.session.scalar(select(AlertEvent.message_id).where(*sent).order_by(AlertEvent.id.desc()).limit(1))


def forget_pages(work: Work, contact: Contact) -> None:
    """In another chat, the same message ids belong to other messages."""
    work.session.execute(update(AlertEvent).where(AlertEvent.contact_id == contact.id).values(message_id=None))


def revise_copies(work: Work, alert: Alert) -> None:
    for contact in told(alert):
        if contact.chat_id and contact.chat_is_open:
            post = alert_text.for_chat(work, alert, contact) | {"revises_page": True}
            outbox.to_chat(work, contact.chat_id, post, Priority.REPLY, alert.id, contact.id)


def stand_down_channels(work: Work, alert: Alert) -> None:
    """An e-mail cannot be edited, so the others get a second one that says who took it."""
    for contact in told(alert):
        for channel in contact.channels if contact.id != alert.owner_id else ():
            post = alert_text.for_channel(work, alert, contact)
            outbox.to_channel(work, channel.id, post, Priority.REPLY, alert.id, contact.id)
