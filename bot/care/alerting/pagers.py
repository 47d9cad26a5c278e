"""Services that run an escalation of their own, and the keys that make them run it once.

A round lasts from the first page until a person answers, or the incident goes back on the ladder.
Its pages share a key.
"""

from typing import NamedTuple

from bot.care.alerting import timeline
from bot.care.clinic import Work
from bot.store.tables import Channel, Contact, EventKind, Incident, Way

ROUND_ENDS = (*timeline.RESPONSES, EventKind.REOPENED)
MOST_CLOSED = 5


class Pager(NamedTuple):
    key: str | None = "dedup"
    """What Apprise calls the key for this service."""
    closes: bool = True
    """Whether Apprise can close an incident there by its key."""
    urgency: tuple[str, object] | None = None
    """For a service that does not go by the kind of notice."""


# By `Channel.kind`, which is Apprise's name for the service.
PAGERS = {
    "Pager Duty": Pager(),
    "Opsgenie": Pager("alias", closes=False, urgency=("priority", 1)),
    "Jira": Pager("alias", closes=False, urgency=("priority", 1)),
    "Splunk On-Call": Pager("entity_id"),
    "PagerTree": Pager("thirdparty", urgency=("urgency", "critical")),
    "SIGNL4": Pager("external_id"),
    "GoAlert": Pager(),
    "FireHydrant": Pager(),
    "ilert": Pager(urgency=("priority", "high")),
    "Squadcast": Pager(urgency=("priority", "P1")),
    "incident.io": Pager(),
    "OpsiMate": Pager(),
    "Better Stack": Pager(None, closes=False),
    "xMatters": Pager(None, closes=False),
    "Spike.sh": Pager(None, closes=False),
}


def that_close(contact: Contact) -> list[Channel]:
    return [channel for channel in contact.channels if channel.kind in PAGERS and PAGERS[channel.kind].closes]


def others(contact: Contact) -> list[Channel]:
    """Those that can carry a message which is no page. It would open an incident on a pager, or ring a phone."""
    return [channel for channel in contact.channels if channel.kind not in PAGERS and channel.way != Way.CALL]


def current_key(work: Work, incident: Incident) -> str:
    return _key(work, incident, max((event.id for event in incident.events if event.kind in ROUND_ENDS), default=0))


def keys_sent(work: Work, incident: Incident, contact: Contact) -> list[str]:
    """Of the latest rounds in which they were paged. Closing one twice does no harm."""
    began, rounds = 0, {}
    for event in incident.events:
        if event.kind in ROUND_ENDS:
            began = event.id
        elif event.kind in (EventKind.PAGED, EventKind.SENT) and event.contact_id == contact.id:
            rounds[began] = _key(work, incident, began)
    return list(rounds.values())[-MOST_CLOSED:]


def _key(work: Work, incident: Incident, began: int) -> str:
    # Keyed, so that two installations can share a service.
    return f"qidsbot-{work.keys.lookup('round', f'{incident.id}:{began}')}"
