"""Raising alerts, and adding news to the incident that holds them."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import selectinload

from bot.care.alerting import escalation, paging, timeline
from bot.care.clinic import Work
from bot.care.record import messages, worklist
from bot.errors import Problem
from bot.safety.incident import GATHER_FOR, NextStep
from bot.safety.rules import READ, AlertKind
from bot.store.tables import Alert, AlertEvent, AlertStatus, CheckIn, Contact, EventKind, Incident, Patient, Team


def open_incident(work: Work, patient: Patient) -> Incident | None:
    query = select(Incident).where(Incident.patient_id == patient.id, Incident.closed_at.is_(None))
    return work.session.scalar(query.with_for_update(key_share=True))


def recent_incident(work: Work, patient: Patient) -> Incident | None:
    """One that closed so lately that a message still rings. Reading such a message does not start the time again."""
    since = work.now - timedelta(hours=work.settings.ring_after_incident_hours)
    query = select(Incident).where(Incident.patient_id == patient.id, Incident.closed_at > since)
    closed = work.session.scalars(query.order_by(Incident.id.desc()))
    return next((each for each in closed if not (each.only_messages and each.latest.outcome == READ)), None)


def unresolved_alerts(work: Work, patient: Patient) -> Sequence[Alert]:
    incident = open_incident(work, patient)
    return list(incident.alerts) if incident else []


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
    """It joins the patient's open incident, or begins one. Either way, someone must acknowledge it."""
    incident = open_incident(work, patient) or _new_incident(work, patient)
    climbing = incident.level > 0 and incident.next_step == NextStep.CLIMB
    about = {"checkin": checkin, "answer": answer, "urgent": urgent}
    alert = _add_alert(work, incident, detail, kind=kind, patient=patient, **about)
    _gather_messages(work, incident, patient)
    # The due time is kept first, so that the sweep pages even if what follows fails.
    if climbing:
        incident.ring_at = work.now
    else:
        incident.level, incident.next_step, incident.next_step_at = 0, NextStep.CLIMB, work.now
        incident.ring_at = incident.rung_at = None
    work.keep_so_far()
    (escalation.ring if climbing else escalation.climb)(work, incident)
    work.keep_so_far()
    worklist.refresh(work, patient)
    work.keep_so_far()
    return alert


def start_drill(work: Work, team: Team, wait_seconds: int | None = None) -> Alert:
    """A test alert on the real ladder. `wait_seconds` replaces the team's wait at each level."""
    drill = _add_alert(work, Incident(team=team), None, kind=AlertKind.DRILL, wait_seconds=wait_seconds)
    escalation.climb(work, drill.incident)
    return drill


def add_news(work: Work, incident: Incident, news: str | None = None, at_once: bool = False) -> None:
    """With any messages that are waiting. It rings now, unless a ring has only just gone unanswered."""
    if news:
        timeline.record(work, incident, EventKind.UPDATED, news)
    if incident.patient:
        _gather_messages(work, incident, incident.patient)
    gathering = not at_once and incident.rung_at and timedelta() <= work.now - incident.rung_at < GATHER_FOR
    incident.ring_at = incident.rung_at + GATHER_FOR if incident.rung_at and gathering else work.now
    work.keep_so_far()
    (paging.revise_copies if gathering else escalation.ring)(work, incident)
    work.keep_so_far()


def add_quiet_news(work: Work, incident: Incident, news: str) -> None:
    """It must be seen before the incident closes, but is no reason to ring."""
    timeline.record(work, incident, EventKind.UPDATED, news)
    paging.revise_copies(work, incident)


def lock_alert(work: Work, alert_id: int) -> Alert | None:
    """Call this before responding to one: the lock is what gives two at once a single owner."""
    found = work.session.execute(select(Alert.patient_id, Alert.incident_id).where(Alert.id == alert_id)).first()
    if found is None:
        return None
    if found.patient_id:
        work.lock_patient(found.patient_id)
    whole = [selectinload(Incident.alerts)]
    lock = {"key_share": True}
    work.session.get(Incident, found.incident_id, options=whole, with_for_update=lock, populate_existing=True)
    return work.session.get(Alert, alert_id)


def may_act(contact: Contact, alert: Alert) -> bool:
    """Past alerts go with the patient, when they move team."""
    if alert.patient and alert.patient.team_id != contact.team_id:
        return False
    return any(member.id == contact.id for member in paging.team_for(alert.incident))


def hand_over(work: Work, patient: Patient) -> None:
    """The patient has moved team, and their incident goes with them. Both teams are told."""
    if (incident := open_incident(work, patient)) is None:
        return
    if not escalation.can_be_reached(patient.team, work.now):
        raise Problem(
            f"{patient.reference} has an unresolved alert, and nobody on {patient.team.name} can be alerted. "
            "Record its outcome first, or link a contact on that team.",
            "team",
        )
    paging.take_back(
        work,
        incident,
        f"{patient.reference} has moved to {patient.team.name}",
        "Their alert has gone with them, and escalates there until someone takes it. Please pass on what you know.",
    )
    timeline.record(work, incident, EventKind.UPDATED, f"Moved from {incident.team.name} to {patient.team.name}.")
    incident.team, incident.owner = patient.team, None
    for alert in incident.alerts:
        alert.team = patient.team
    work.session.flush()
    escalation.reopen(work, incident, "Handed over by another team.")


def _new_incident(work: Work, patient: Patient) -> Incident:
    """Whoever dealt with the last one knows the patient, so is among the first to hear."""
    recent = recent_incident(work, patient)
    owner = recent.owner if recent and recent.owner in patient.team.contacts else None
    return Incident(team=patient.team, patient=patient, owner=owner, level=0)


def _add_alert(work: Work, incident: Incident, detail: str | None, **about: object) -> Alert:
    alert = Alert(incident=incident, team=incident.team, status=AlertStatus.OPEN, raised_at=work.now, **about)
    work.session.add(alert)
    timeline.record(work, incident, EventKind.RAISED, detail)
    return alert


def _gather_messages(work: Work, incident: Incident, patient: Patient) -> None:
    """Unread messages from before the alert come too: they may say what led to it."""
    for message in messages.waiting_for_a_reader(work, patient):
        event = AlertEvent(at=message.at, kind=EventKind.UPDATED, patient_message_id=message.id)
        event.detail = messages.describe(message)
        incident.latest.events.append(event)
    patient.unread_due_at = None
    work.session.flush()
