"""Lets an open page of alerts find out that it is out of date, without being sent anything about a patient."""

import hashlib

from sqlalchemy import func, select

from bot.care.clinic import Work
from bot.dashboard.requests.rendering import address
from bot.dashboard.requests.staff import Staff
from bot.store.tables import Alert, AlertEvent, AlertStatus, EventKind


def stamp(work: Work, staff: Staff, alert_id: int = 0) -> str:
    """It changes when an alert of theirs, or this one, is raised, updated, taken, resolved or moved."""
    updates = select(func.max(AlertEvent.id)).where(
        AlertEvent.alert_id == Alert.id, AlertEvent.kind.in_([EventKind.UPDATED, EventKind.ATTEMPTED, EventKind.NOTED])
    )
    query = select(Alert.id, Alert.status, updates.scalar_subquery()).where(
        Alert.status.in_([AlertStatus.OPEN, AlertStatus.ACKNOWLEDGED]), Alert.team_id.in_(staff.team_ids)
    )
    its_incident = select(Alert.incident_id).where(Alert.id == alert_id).correlate(None)
    rows = work.session.execute(query.where(Alert.incident_id.in_(its_incident)) if alert_id else query)
    return hashlib.sha256(repr(sorted(map(tuple, rows))).encode()).hexdigest()[:16]


def address_to_poll(work: Work, staff: Staff, alert_id: int = 0) -> str:
    """Call it before reading what the page shows, so that a change in between is not missed."""
    return address("/alerts/changes", alert=alert_id, since=stamp(work, staff, alert_id))
