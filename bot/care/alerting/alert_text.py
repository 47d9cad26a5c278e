"""How an alert reads to the care team."""

from datetime import datetime
from zoneinfo import ZoneInfo

from bot.care.alerting.ack_links import ack_link
from bot.care.clinic import Work, if_possible
from bot.care.messaging.outbox import Post
from bot.care.messaging.wordings import current_wording, stored_wording
from bot.care.record import history
from bot.conversation.screen import Button, button
from bot.instruments import get_instrument
from bot.safety.rules import HEADLINES, OUTCOMES, AlertKind, outcome_label
from bot.store.tables import Alert, AlertStatus, CheckIn, Contact, EventKind
from bot.wording.form import DEFAULT_LANGUAGE
from bot.wording.phrasebook import Html, bold, escape, italic, lines, paragraphs, shorten

ACTION = "alert"
TREND_LENGTH = 6
UPDATES_SHOWN = 5


def for_chat(work: Work, alert: Alert, reader: Contact, lead: str = "", choosing: bool = False) -> Post:
    """The alert as it stands now, for this reader."""
    mark = {AlertStatus.ACKNOWLEDGED: "🟡", AlertStatus.RESOLVED: "✅"}.get(AlertStatus(alert.status))
    mark = mark or ("🧪" if alert.kind == AlertKind.DRILL else "🚨" if alert.urgent else "⚠️")
    text = paragraphs(
        italic(lead) if lead else None,
        lines(bold(f"{mark} {title(alert)}"), *what_happened(work, alert)),
        lines(_trend(work, alert), f"Raised {when(alert.raised_at, reader)}", _others_told(alert, reader)),
        _state(alert, reader),
    )
    return Post(text=text, rows=_buttons(alert, choosing))


def for_channel(work: Work, alert: Alert, reader: Contact, lead: str = "") -> Post:
    """E-mail and SMS pass through other people's servers, so they carry the reference and nothing clinical."""
    if alert.status == AlertStatus.OPEN:
        about = "This is a test. No patient is involved." if alert.patient is None else "A patient needs a response."
        text = f"{lead} {about} Acknowledge: {ack_link(work, alert, reader)}"
    elif lead:
        text = f"{lead} Record the outcome: {ack_link(work, alert, reader)}"
    else:
        text = f"Acknowledged by {alert.acknowledged_by} at {when(alert.acknowledged_at or work.now, reader)}."
    return Post(title=title(alert), text=f"{title(alert)}. {text.strip()}")


def title(alert: Alert) -> str:
    if alert.patient is None:
        return f"DRILL for {alert.team.name}"
    return f"{'URGENT alert' if alert.urgent else 'Alert'} for {alert.patient.reference}"


def what_happened(work: Work, alert: Alert) -> list[str]:
    if alert.kind == AlertKind.DRILL:
        return ["This is a test of the alert ladder. No patient is involved."]
    told = [HEADLINES[AlertKind(alert.kind)]]
    if alert.checkin and alert.answer is not None:
        told.append(f"Answer {alert.answer} on the suicide item")
        with if_possible("the answer's words"):
            told[-1] = _quote_answer(work, alert.checkin, alert.answer)
    notes = [event.detail for event in alert.events if event.kind in (EventKind.RAISED, EventKind.UPDATED)]
    if alert.patient and alert.patient.language != DEFAULT_LANGUAGE:
        told.append(f"The patient's language: {alert.patient.language}")
    return told + [note for note in notes if note][-UPDATES_SHOWN:]


def call_back(alert: Alert) -> str | None:
    if alert.patient is None:
        return None
    who = alert.patient.name or alert.patient.reference
    return f"Call {who} on {alert.patient.phone}" if alert.patient.phone else f"No phone number is on file for {who}."


def when(moment: datetime, reader: Contact) -> str:
    return f"{moment.astimezone(ZoneInfo(reader.timezone)):%a %H:%M %Z}"


def _quote_answer(work: Work, checkin: CheckIn, answer: int) -> str:
    form = get_instrument(checkin.instrument)
    wording = stored_wording(work, checkin.wording_id) if checkin.wording_id else None
    # Whoever is on call may not read the patient's language.
    if wording is None or wording.language != DEFAULT_LANGUAGE:
        wording = current_wording(work, form.id)
    option = wording.items[form.safety_item or ""].options[answer]
    return f"{form.name} item {form.safety_item}, answer {answer}: “{option}”"


def _trend(work: Work, alert: Alert) -> str | None:
    if alert.patient:
        with if_possible("the trend"):
            form, course = history.leading_course(work, alert.patient)
            if not course.changes:
                return "No completed check-in yet"
            totals = " → ".join(str(change.total) for change in course.changes[-TREND_LENGTH:])
            return f"Recent {history.series_name(form)} totals: {totals} (baseline {course.changes[-1].baseline.total})"
    return None


def _others_told(alert: Alert, reader: Contact) -> str:
    paged = (event.contact for event in alert.events if event.kind == EventKind.PAGED)
    names = dict.fromkeys(contact.name for contact in paged if contact and contact.id != reader.id)
    return shorten(f"Also told: {', '.join(names)}", 600) if names else "Nobody else has been told"


def _state(alert: Alert, reader: Contact) -> Html:
    if alert.resolved_at and alert.outcome:
        by = f" by {alert.resolved_by}" if alert.resolved_by else ""
        return lines(bold(f"Resolved{by}, {when(alert.resolved_at, reader)}"), outcome_label(alert.outcome))
    if alert.acknowledged_at:
        taken = bold(f"Acknowledged by {alert.acknowledged_by}, {when(alert.acknowledged_at, reader)}")
        # Others may have to step in: when the owner has gone quiet, or is not one we can page with the patient's news.
        reasons = (EventKind.CHASED,) if alert.owner_id else (EventKind.CHASED, EventKind.UPDATED)
        step_in = any(event.kind in reasons and event.at > alert.acknowledged_at for event in alert.events)
        return lines(taken, call_back(alert) if alert.owner_id == reader.id or step_in else None)
    return escape("Acknowledge to take this on. Until someone does, it keeps escalating.")


def _buttons(alert: Alert, choosing: bool) -> list[list[Button]]:
    if alert.status == AlertStatus.OPEN:
        return [[button("Acknowledge", ACTION, alert.id, "ack")]]
    if alert.status == AlertStatus.RESOLVED:
        return []
    # A double tap lands on the bottom button of the next keyboard, so that one is never an outcome.
    if not choosing:
        return [[button("Record the outcome", ACTION, alert.id, "choose")]]
    outcomes = [button(label, ACTION, alert.id, "resolve", outcome) for outcome, label in OUTCOMES.items()]
    return [[choice] for choice in (*outcomes, button("‹ Not yet", ACTION, alert.id, "show"))]
