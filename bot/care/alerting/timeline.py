"""An incident's timeline, and what can be read from it."""

from collections.abc import Collection

from bot.care.clinic import Work
from bot.store.tables import AlertEvent, Contact, EventKind, Incident

RESPONSES = (EventKind.ACKNOWLEDGED, EventKind.READ, EventKind.ATTEMPTED)
_CALLS_FOR_A_PERSON = (EventKind.RAISED, EventKind.REOPENED, EventKind.CHASED)


def record(
    work: Work,
    incident: Incident,
    kind: EventKind,
    detail: str | None = None,
    contact: Contact | None = None,
    channel: str | None = None,
    up_to: int | None = None,
) -> None:
    event = AlertEvent(at=work.now, kind=kind, detail=detail, contact=contact, channel=channel, up_to=up_to)
    incident.latest.events.append(event)
    # Events are told apart by their ids: several can share an instant, and the clock can go back.
    work.session.flush()


def for_people(incident: Incident) -> list[AlertEvent]:
    """Without our own bookkeeping, and with what happened to every alert at once said once."""
    shown: list[AlertEvent] = []
    for event in incident.events:
        repeated = shown and event.alert_id != shown[-1].alert_id and _gist(event) == _gist(shown[-1])
        if not (repeated or event.kind in (EventKind.FORWARDED, EventKind.PRINTED)):
            shown.append(event)
    return shown


def news(incident: Incident, after: int = 0) -> list[AlertEvent]:
    """All that has happened to the patient since the first alert was raised."""
    happenings = [event for event in incident.events if event.kind in (EventKind.RAISED, EventKind.UPDATED)]
    return [event for event in happenings[1:] if event.id > after]


def latest_news(incident: Incident) -> int:
    """Whatever shows the news carries this, so that we know later how far it went."""
    return max((event.id for event in news(incident)), default=0)


def last_response(incident: Incident) -> int:
    return max((event.id for event in incident.events if event.kind in RESPONSES), default=0)


def reached(incident: Incident, kinds: Collection[EventKind], contact: Contact | None = None) -> int:
    """How far the news has been read, forwarded or printed."""
    marks = (event for event in incident.events if event.kind in kinds)
    return max((event.up_to or 0 for event in marks if contact is None or event.contact_id == contact.id), default=0)


def since(incident: Incident, kinds: Collection[EventKind]) -> list[AlertEvent]:
    """The events after the last of these kinds, or all of them."""
    events = incident.events
    last = max((event.id for event in events if event.kind in kinds), default=0)
    return [event for event in events if event.id > last]


def told(incident: Incident, after: Collection[EventKind] = ()) -> list[Contact]:
    """Those who have been paged, or have taken it, and are still on its team."""
    kinds = (EventKind.PAGED, EventKind.ACKNOWLEDGED)
    paged = {event.contact_id for event in since(incident, after) if event.kind in kinds}
    return [contact for contact in incident.team.contacts if contact.id in paged]


def since_paged(incident: Incident, contact: Contact) -> list[AlertEvent]:
    """What has come of the last time that this contact was paged."""
    theirs = [event for event in incident.events if event.contact_id == contact.id]
    last = max((event.id for event in theirs if event.kind == EventKind.PAGED), default=0)
    return [event for event in theirs if event.id > last]


def was_missed(incident: Incident, contact: Contact) -> bool:
    """Their last page failed, and got through in no other way."""
    results = (EventKind.SENT, EventKind.FAILED, *RESPONSES)
    latest = {event.channel: event.kind for event in since_paged(incident, contact) if event.kind in results}
    return set(latest.values()) == {EventKind.FAILED}


def reached_nobody(incident: Incident) -> bool:
    """It wants a person, and no page has got through since it began to."""
    kinds = {event.kind for event in since(incident, [*RESPONSES, *_CALLS_FOR_A_PERSON])}
    # With nobody left on the team, a reminder pages no one.
    chased = any(event.kind == EventKind.CHASED for event in since(incident, RESPONSES))
    wanted = incident.is_waiting or (incident.closed_at is None and (chased or EventKind.PAGED in kinds))
    return wanted and EventKind.SENT not in kinds


def is_dealing_with(contact: Contact, incident: Incident) -> bool:
    """The owner, and anyone who has been asked to step in. They see how to reach the patient."""
    return incident.owner_id == contact.id or contact in told(incident, after=[EventKind.ACKNOWLEDGED])


def _gist(event: AlertEvent) -> tuple[object, ...]:
    return event.kind, event.at, event.detail, event.contact_id
