"""An alert's life: raised, acknowledged by one person, resolved with an outcome."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select

from bot.care.alerting import escalation, paging
from bot.care.clinic import Work
from bot.care.messaging.patient_chat import PatientChat
from bot.care.record import worklist
from bot.errors import Problem
from bot.safety.rules import OUTCOMES, AlertKind, outcome_label
from bot.store.tables import Alert, AlertStatus, CheckIn, Contact, EventKind, Patient, Team

LONGEST_NOTE = 4096


def raise_alert(
    work: Work,
    patient: Patient,
    kind: AlertKind,
    *,
    detail: str | None = None,
    checkin: CheckIn | None = None,
    answer: int | None = None,
    urgent: bool = False,
) -> Alert:
    alert = Alert(kind=kind, team=patient.team, patient=patient, checkin=checkin, answer=answer, urgent=urgent)
    _set_off(work, alert, detail)
    worklist.refresh(work, patient)
    return alert


def start_drill(work: Work, team: Team, wait_seconds: int | None = None) -> Alert:
    """A test alert on the real ladder. `wait_seconds` replaces the team's wait at each level."""
    alert = Alert(kind=AlertKind.DRILL, team=team, wait_seconds=wait_seconds)
    _set_off(work, alert, None)
    return alert


def add_news(work: Work, alert: Alert, news: str) -> None:
    """Something worse has happened on an alert that is still open: everyone who was told is paged again."""
    paging.record(work, alert, EventKind.UPDATED, news)
    if contacts := paging.told(alert):
        paging.page(work, alert, contacts, "Update to an alert that nobody has acknowledged.", news=True)
    else:
        escalation.climb(work, alert)


def unresolved_alerts(work: Work, patient: Patient) -> Sequence[Alert]:
    query = select(Alert).where(Alert.patient_id == patient.id, Alert.status != AlertStatus.RESOLVED)
    return work.session.scalars(query.order_by(Alert.id).with_for_update(key_share=True)).all()


def lock_alert(work: Work, alert_id: int) -> Alert | None:
    """Call this before `acknowledge` or `resolve`: the lock is what gives two at once a single owner."""
    if patient_id := work.session.scalar(select(Alert.patient_id).where(Alert.id == alert_id)):
        work.lock_patient(patient_id)
    return work.session.get(Alert, alert_id, with_for_update={"key_share": True}, populate_existing=True)


def may_act(contact: Contact, alert: Alert) -> bool:
    return any(member.id == contact.id for member in paging.team_for(alert))


def acknowledge(work: Work, alert: Alert, by: str, contact: Contact | None = None) -> bool:
    """False if someone else got there first."""
    if alert.status != AlertStatus.OPEN:
        return False
    _take(work, alert, by, contact)
    if alert.kind == AlertKind.DRILL:
        _close(work, alert, by, "drill_answered", contact)
    _spread_word(work, alert, "support.seen")
    return True


def resolve(work: Work, alert: Alert, by: str, outcome: str, note: str = "", contact: Contact | None = None) -> bool:
    """False if it was resolved already."""
    if outcome not in OUTCOMES:
        raise Problem(f"Choose an outcome: {', '.join(OUTCOMES)}.", "outcome")
    if alert.status == AlertStatus.RESOLVED:
        return False
    if alert.status == AlertStatus.OPEN:
        _take(work, alert, by, contact)
    add_note(alert, note)
    _close(work, alert, by, outcome, contact)
    if alert.patient:
        alert.patient.not_reached_at = work.now if outcome == "not_reached" else None
    _spread_word(work, alert, "support.not_reached" if outcome == "not_reached" else "support.resolved")
    return True


def add_note(alert: Alert, note: str) -> None:
    if len(note) > LONGEST_NOTE:
        raise Problem(f"A note can have {LONGEST_NOTE:,} characters at most.", "note")
    alert.note = "\n".join(filter(None, [alert.note, note.strip()])) or None


def hand_over(work: Work, patient: Patient) -> None:
    """The patient has moved team, and what is unresolved goes with them: the new team must take it afresh."""
    unresolved = unresolved_alerts(work, patient)
    if unresolved and not escalation.can_be_reached(patient.team, work.now):
        raise Problem(
            f"{patient.reference} has an unresolved alert, and nobody on {patient.team.name} can be alerted. "
            "Record its outcome first, or link a contact on that team.",
            "team",
        )
    for alert in unresolved:
        paging.record(work, alert, EventKind.UPDATED, f"Moved from {alert.team.name} to {patient.team.name}.")
        alert.team, alert.level, alert.status = patient.team, 0, AlertStatus.OPEN
        alert.acknowledged_at = alert.acknowledged_by = alert.owner_id = None
        work.session.flush()
        escalation.climb(work, alert)


def _set_off(work: Work, alert: Alert, detail: str | None) -> None:
    alert.raised_at = work.now
    work.session.add(alert)
    paging.record(work, alert, EventKind.RAISED, detail)
    work.session.flush()
    escalation.climb(work, alert)


def _take(work: Work, alert: Alert, by: str, contact: Contact | None) -> None:
    alert.status, alert.acknowledged_at, alert.acknowledged_by = AlertStatus.ACKNOWLEDGED, work.now, by
    alert.owner_id = contact.id if contact else None
    alert.next_step_at = work.now + timedelta(minutes=work.settings.chase_after_minutes)
    paging.record(work, alert, EventKind.ACKNOWLEDGED, f"By {by}", contact)
    paging.stand_down_channels(work, alert)


def _close(work: Work, alert: Alert, by: str, outcome: str, contact: Contact | None) -> None:
    alert.status, alert.resolved_at, alert.resolved_by = AlertStatus.RESOLVED, work.now, by
    alert.outcome, alert.next_step_at = outcome, None
    paging.record(work, alert, EventKind.RESOLVED, f"{outcome_label(outcome)}. By {by}", contact)


def _spread_word(work: Work, alert: Alert, message: str) -> None:
    paging.revise_copies(work, alert)
    if alert.patient:
        if alert.patient_waiting:
            chat = PatientChat(work, alert.patient)
            chat.tell(chat.words.say(message), chat.crisis_lines() if alert.outcome == "not_reached" else None)
        worklist.refresh(work, alert.patient)
