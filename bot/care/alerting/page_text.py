"""An incident as a message in a contact's chat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from zoneinfo import ZoneInfo

from bot.care.alerting import alert_text, timeline
from bot.care.alerting.alert_text import Update, when
from bot.care.clinic import Work
from bot.care.messaging.channel import channel_of
from bot.care.messaging.long_text import in_pieces
from bot.care.messaging.outbox import Post
from bot.conversation.screen import Button, button, in_rows
from bot.safety.rules import OUTCOMES, READ, outcome_label
from bot.store.tables import AlertStatus, Contact, Incident
from bot.wording.limits import length
from bot.wording.phrasebook import Html, bold, escape, italic, lines, paragraphs, shorten

ACTION = "alert"
LONGEST_LEAD = 400
MOST_COLLEAGUES = 30


class Menu(StrEnum):
    """Which buttons a page has. Each is also the data of the button that opens it."""

    USUAL = "show"
    OUTCOMES = "choose"
    MORE = "more"
    COLLEAGUES = "colleagues"


@dataclass
class PageText:
    """What is the same for every reader is worked out once."""

    work: Work
    incident: Incident
    colleagues: Sequence[tuple[int, str]] = ()
    """For the menu that hands it over."""

    def for_chat(self, reader: Contact, lead: str = "", menu: Menu = Menu.USUAL) -> Post:
        """The incident as it stands. The updates that `left_off` gives must be sent beside it."""
        left_off = len(self.left_off(reader))
        notice = f"Too long to show here, and sent separately: {left_off} of the updates." if left_off else None
        shown = [self._in_chat(update, reader) for update in self._updates[left_off:]]
        text = self._text(reader, shorten(lead, LONGEST_LEAD), paragraphs(notice and italic(notice), *shown))
        return Post(text=text, rows=self._buttons(reader, menu))

    def left_off(self, reader: Contact) -> list[Update]:
        """The oldest updates, as many as must go for the rest to fit."""
        room = channel_of(reader.chat).longest_text - length(self._text(reader, "", Html())) - 2 * LONGEST_LEAD
        for kept, update in enumerate(reversed(self._updates)):
            room -= length(_timed(update, reader)) + 2
            if room < 0:
                return self._updates[: len(self._updates) - kept]
        return []

    def in_full(self, reader: Contact, updates: Sequence[Update]) -> Iterator[Post]:
        """As many messages as it takes, so that nothing is cut."""
        heading = bold(f"More about {self.incident.patient and self.incident.patient.reference}")
        room = channel_of(reader.chat).longest_text - length(heading) - 2
        text = "\n\n".join(_timed(update, reader) for update in updates)
        return (Post(text=paragraphs(heading, piece), silent=True) for piece in in_pieces(text, room))

    @cached_property
    def _updates(self) -> list[Update]:
        return alert_text.updates(self.incident)

    @cached_property
    def _answered_up_to(self) -> int:
        return timeline.last_response(self.incident)

    def _in_chat(self, update: Update, reader: Contact) -> str:
        """What has come since anyone last answered stands out."""
        fresh = 0 < self._answered_up_to < update.event_id and self.incident.is_waiting
        return bold(_timed(update, reader)) if fresh else _timed(update, reader)

    @cached_property
    def _opening(self) -> Html:
        incident = self.incident
        mark = {AlertStatus.ACKNOWLEDGED: "🟡", AlertStatus.RESOLVED: "✅"}.get(incident.status)
        mark = mark or ("🧪" if incident.patient is None else "🚨" if incident.urgent else "⚠️")
        return lines(bold(f"{mark} {alert_text.title(incident)}"), *alert_text.reasons(self.work, incident))

    @cached_property
    def _trend(self) -> str | None:
        return alert_text.trend(self.work, self.incident)

    def _text(self, reader: Contact, lead: str, updates: Html) -> Html:
        told = (contact for contact in timeline.told(self.incident) if contact.chat_is_open or contact.channels)
        names = [contact.name for contact in told if contact.id != reader.id]
        others = shorten(f"Also told: {', '.join(names)}", 600) if names else "Nobody else has been told"
        facts = lines(self._trend, f"Raised {when(self.incident.alerts[0].raised_at, reader)}", others)
        return paragraphs(lead and italic(lead), self._opening, updates, facts, self._state(reader))

    def _state(self, reader: Contact) -> Html:
        incident, latest = self.incident, self.incident.latest
        if latest.resolved_at and latest.outcome:
            by = f" by {latest.resolved_by}" if latest.resolved_by else ""
            return lines(bold(f"Resolved{by}, {when(latest.resolved_at, reader)}"), outcome_label(latest.outcome))
        tried = f"Could not reach them. Attempts so far: {alert_text.attempts(incident)}." if incident.retry_at else ""
        if incident.status == AlertStatus.OPEN or incident.taken_at is None:
            earlier = incident.taken_at and f"{incident.owner_name} took this on {when(incident.taken_at, reader)}."
            return lines(
                earlier, tried, escape("Acknowledge to take this on. Until someone does, it keeps escalating.")
            )
        if incident.retry_at and incident.retry_at > self.work.now:
            tried += f" Try again by {when(incident.retry_at, reader)}."
        taken = bold(f"Acknowledged by {incident.owner_name}, {when(incident.taken_at, reader)}")
        return lines(
            taken,
            tried,
            timeline.is_dealing_with(reader, incident) and alert_text.call_back(incident, self.work.settings.country),
        )

    def _buttons(self, reader: Contact, menu: Menu) -> list[Sequence[Button]]:
        """A double tap lands as far from the bottom of the next keyboard, so only what is harmless stands there."""
        incident, seen = self.incident, timeline.latest_news(self.incident)

        def press(label: str, *arguments: object) -> Button:
            return button(label, ACTION, incident.latest.id, *arguments)

        if incident.status == AlertStatus.RESOLVED:
            return []
        if incident.status == AlertStatus.OPEN:
            # What is left off follows the page, and may be held up.
            readable = incident.only_messages and READ in incident.outcomes and not self.left_off(reader)
            settle = [[press(OUTCOMES[READ], "resolve", READ, seen)]] if readable else []
            return [[press("Acknowledge", "ack")], *settle]
        if menu == Menu.OUTCOMES:
            outcomes = incident.outcomes.items()
            return [*([press(label, "resolve", key, seen)] for key, label in outcomes), [press("‹ Not yet", "show")]]
        if not timeline.is_dealing_with(reader, incident):
            return [[press("Record the outcome", Menu.OUTCOMES)]]
        write, back = press("Write to the patient", "write", seen), press("‹ Back", "show")
        if menu == Menu.MORE:
            tools = [write, press("Add a private note", "note"), press("Show the call card", "card")]
            return [*in_rows(tools, 1), [back, press("Hand over", Menu.COLLEAGUES)]]
        if menu == Menu.COLLEAGUES:
            others = (
                press(f"Hand to {shorten(name, 50)}", "hand", id) for id, name in self.colleagues[:MOST_COLLEAGUES]
            )
            return in_rows([*others, back], 1)
        answer = [[press("I have read this", "read", seen), write]] if incident.is_waiting else []
        return [*answer, [press("Record the outcome", Menu.OUTCOMES), press("More…", Menu.MORE)]]


def _timed(update: Update, reader: Contact) -> str:
    return f"{update.at.astimezone(ZoneInfo(reader.timezone)):%a %H:%M} · {update.text}"
