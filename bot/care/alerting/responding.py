"""What staff do about an incident: take it, read its news, try the patient, and close it with an outcome."""

from datetime import timedelta

from sqlalchemy import update

from bot.care.alerting import escalation, paging, risk, timeline
from bot.care.clinic import Work
from bot.care.record import worklist
from bot.errors import Problem
from bot.safety.incident import NextStep, Told
from bot.safety.rules import NOT_REACHED, READ, outcome_label
from bot.store.tables import Alert, AlertEvent, AlertStatus, Contact, EventKind, Incident, PatientMessage

LONGEST_NOTE = 4096
DOUBLE_TAP = timedelta(seconds=10)


class NewsNotShown(Problem):
    def __init__(self) -> None:
        super().__init__(
            "The outcome is not recorded, because there is news on this alert. Read it, then record it again."
        )


def acknowledge(work: Work, alert: Alert, by: str, contact: Contact | None = None) -> bool:
    """Takes the alert's whole incident. False if someone else got there first. Show them its news next."""
    incident = alert.incident
    if incident.status != AlertStatus.OPEN:
        return False
    _take(work, incident, by, contact)
    if incident.patient is None:
        _close(work, incident, by, "drill_answered", contact)
    _spread_word(work, incident, Told.SEEN)
    return True


def mark_read(work: Work, incident: Incident, by: str, seen: int, contact: Contact | None = None) -> bool:
    """A person answers a ring. False if none is waiting, or if there is more than they were shown."""
    if incident.closed_at or incident.next_step != NextStep.REOPEN or timeline.news(incident, after=seen):
        return False
    timeline.record(work, incident, EventKind.READ, f"By {by}", contact)
    _answered(work, incident)
    _spread_word(work, incident, Told.SEEN)
    return True


def resolve(
    work: Work,
    alert: Alert,
    by: str,
    outcome: str,
    note: str = "",
    contact: Contact | None = None,
    seen: int | None = None,
) -> bool:
    """Closes the alert's incident or, if the patient could not be reached, logs the attempt. False if it is closed.

    `seen` is how far they were shown the news. With None, the caller answers for that.
    """
    incident = alert.incident
    offered = incident.outcomes
    if not incident.closed_at and seen is not None and timeline.news(incident, after=seen):
        raise NewsNotShown
    if outcome not in offered:
        raise Problem(f"Choose an outcome: {', '.join(offered)}.", "outcome")
    if incident.closed_at:
        return False
    if incident.status == AlertStatus.OPEN:
        _take(work, incident, by, contact)
    if outcome == NOT_REACHED and incident.patient:
        minutes = min(work.settings.retry_after_minutes, work.settings.chase_after_minutes)
        incident.retry_at, incident.patient.not_reached_at = work.now + timedelta(minutes=minutes), work.now
        if not _just_attempted(work, incident):
            timeline.record(work, incident, EventKind.ATTEMPTED, f"{outcome_label(outcome)}. By {by}", contact)
        add_note(work, incident, by, note, contact)
        _answered(work, incident)
    else:
        for each in incident.alerts:
            append_note(each, note)
        _close(work, incident, by, outcome, contact)
    _spread_word(work, incident, Told.RESOLVED if incident.closed_at else Told.NOT_REACHED)
    return True


def colleagues(work: Work, incident: Incident) -> list[tuple[int, str]]:
    """The ids and names of those whom it could be handed to."""
    others = [each for each in paging.team_for(incident) if each.id != incident.owner_id and not incident.closed_at]
    able = [(contact, escalation.responder(contact, work.now)) for contact in others]
    return [
        (each.id, each.name + (" (away)" if it.away else "" if it.on_duty else " (off duty)"))
        for each, it in able
        if it.dependable
    ]


def hand_to(work: Work, incident: Incident, contact: Contact, by: str) -> None:
    """The colleague must acknowledge it. If they do not within one wait, it climbs the ladder."""
    if incident.closed_at or incident.patient is None:
        raise Problem("Only an alert that is still open can be handed over.")
    if contact not in paging.team_for(incident):
        raise Problem(f"{contact.name} is not on this patient's care team.", "to")
    if not escalation.responder(contact, work.now).dependable:
        raise Problem(f"{contact.name} cannot be paged just now. Choose someone else.", "to")
    incident.owner, incident.owner_id, incident.owner_user_id = contact, contact.id, None
    escalation.reopen(work, incident, f"{by} is handing this over to {contact.name}.", owner_first=True)


def add_note(work: Work, incident: Incident, by: str, note: str, contact: Contact | None = None) -> None:
    """At any time, to a closed incident too."""
    if note.strip():
        for alert in incident.alerts:
            append_note(alert, note)
        timeline.record(work, incident, EventKind.NOTED, f"{by}: {note.strip()}", contact)


def append_note(alert: Alert, note: str) -> None:
    if len(note) > LONGEST_NOTE:
        raise Problem(f"A note can have {LONGEST_NOTE:,} characters at most.", "note")
    alert.note = "\n".join(filter(None, [alert.note, note.strip()])) or None


def messages_were_read(work: Work, incident: Incident, by: str) -> None:
    """On the patient's page. Where that was all that the incident asked for, it asks no more."""

    def is_read(event: AlertEvent) -> bool:
        message = work.session.get(PatientMessage, event.patient_message_id) if event.patient_message_id else None
        return bool(message and message.read_at)

    answered = timeline.last_response(incident)
    if all(map(is_read, timeline.news(incident, after=answered))):
        if incident.only_messages and incident.status == AlertStatus.OPEN and READ in incident.outcomes:
            resolve(work, incident.latest, by, READ)
        elif incident.rung_at:
            mark_read(work, incident, by, timeline.latest_news(incident))


def _just_attempted(work: Work, incident: Incident) -> bool:
    """A double tap is one attempt."""
    last = [event for event in incident.events if event.kind in (*timeline.RESPONSES, EventKind.PAGED)][-1]
    return last.kind == EventKind.ATTEMPTED and abs(work.now - last.at) < DOUBLE_TAP


def _take(work: Work, incident: Incident, by: str, contact: Contact | None) -> None:
    incident.owner, incident.owner_name, incident.taken_at = contact, by, work.now
    incident.owner_user_id = None
    for alert in incident.alerts:
        if alert.status == AlertStatus.OPEN:
            alert.status, alert.acknowledged_at, alert.acknowledged_by = AlertStatus.ACKNOWLEDGED, work.now, by
            alert.events.append(
                AlertEvent(at=work.now, kind=EventKind.ACKNOWLEDGED, detail=f"By {by}", contact=contact)
            )
    work.session.flush()
    _answered(work, incident)
    paging.stand_down_channels(work, incident)


def _answered(work: Work, incident: Incident) -> None:
    """A person is dealing with it, and has all the news."""
    paging.stand_down_pagers(work, incident)
    incident.ring_at = incident.rung_at = None
    if incident.retry_at:
        overdue = incident.retry_at <= work.now
        step, due = NextStep.RETRY, work.now + escalation.wait_of(work, incident) if overdue else incident.retry_at
    else:
        step, due = NextStep.CHASE, work.now + timedelta(minutes=work.settings.chase_after_minutes)
    incident.next_step, incident.next_step_at = step, due
    if held := [event.patient_message_id for event in incident.events if event.patient_message_id]:
        unread = (PatientMessage.id.between(min(held), max(held)), PatientMessage.read_at.is_(None))
        theirs = update(PatientMessage).where(PatientMessage.patient_id == incident.patient_id, *unread)
        work.session.execute(theirs.values(read_at=work.now))


def _close(work: Work, incident: Incident, by: str, outcome: str, contact: Contact | None) -> None:
    _answered(work, incident)
    incident.closed_at, incident.next_step_at, incident.retry_at = work.now, None, None
    for alert in incident.alerts:
        alert.status, alert.resolved_at, alert.resolved_by, alert.outcome = AlertStatus.RESOLVED, work.now, by, outcome
    timeline.record(work, incident, EventKind.RESOLVED, f"{outcome_label(outcome)}. By {by}", contact)
    if incident.patient and outcome == READ:
        risk.review_watch(work, incident.patient)
    elif incident.patient:
        incident.patient.not_reached_at = None


def _spread_word(work: Work, incident: Incident, now_true: Told) -> None:
    paging.revise_copies(work, incident)
    escalation.tell_patient(work, incident, now_true)
    if incident.patient:
        worklist.refresh(work, incident.patient)
