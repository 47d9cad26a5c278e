"""Alerts: the list, each one's timeline, and taking and resolving them."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from sqlalchemy import func, literal, select, tuple_
from sqlalchemy.orm import aliased, contains_eager, joinedload

from bot.care.alerting import alert_text
from bot.care.clinic import Work
from bot.dashboard.requests import freshness, responding
from bot.dashboard.requests.rendering import address, render
from bot.dashboard.requests.request_context import AnyStaff, Polling, RowId
from bot.dashboard.views.record import Record
from bot.dashboard.views.response_times import response_times
from bot.errors import Problem
from bot.safety.rules import AlertKind
from bot.store.tables import FIRST_ACKNOWLEDGED_AT, Alert, AlertStatus, Patient

router = APIRouter(prefix="/alerts")

PAGE_SIZE = 50
MOST_WAITING = 200


@router.get("")
def list_alerts(
    context: AnyStaff, past: Literal["", "drills"] = "", before: Annotated[int, Query(ge=0, le=2**62)] = 0
) -> Response:
    theirs = (
        select(Alert)
        .outerjoin(Alert.patient)
        .where(func.coalesce(Patient.team_id, Alert.team_id).in_(context.staff.team_ids))
        .options(contains_eager(Alert.patient), joinedload(Alert.team))
    )
    waiting = theirs.where(Alert.status.in_([AlertStatus.OPEN, AlertStatus.ACKNOWLEDGED])).order_by(
        Alert.status != AlertStatus.OPEN, Alert.urgent.desc(), Alert.raised_at
    )
    resolved = theirs.where(
        Alert.resolved_at.is_not(None), Alert.kind == AlertKind.DRILL if past else Alert.kind != AlertKind.DRILL
    )
    if before:
        last = aliased(Alert)
        raised_at = select(last.raised_at).where(last.id == before).scalar_subquery()
        resolved = resolved.where(tuple_(Alert.raised_at, Alert.id) < tuple_(raised_at, literal(before)))
    with context.reading("viewed the alerts") as work:
        changes = freshness.address_to_poll(work, context.staff)
        newest_first = resolved.add_columns(FIRST_ACKNOWLEDGED_AT).order_by(Alert.raised_at.desc(), Alert.id.desc())
        found = work.session.execute(newest_first.limit(PAGE_SIZE + 1)).all()
        return context.page(
            work,
            "alerts.html",
            waiting=work.session.scalars(waiting.limit(MOST_WAITING)).all(),
            most_waiting=MOST_WAITING,
            resolved=found[:PAGE_SIZE],
            times=response_times(work, context.staff.team_ids),
            past=past,
            changes=changes,
            newest=before and address("/alerts", past=past),
            older=found[PAGE_SIZE:] and address("/alerts", past=past, before=found[PAGE_SIZE - 1][0].id),
        )


@router.get("/changes")
def changes_since(context: Polling, since: str = "", alert: Annotated[int, Query(ge=0, le=2**62)] = 0) -> Response:
    with context.reading() as work:
        changed = freshness.stamp(work, context.staff, alert) != since
    return render(context.request, "parts/out_of_date.html", changed=changed, alert_id=alert)


@router.get("/{alert_id}")
def show(context: AnyStaff, alert_id: RowId) -> Response:
    with context.reading() as work:
        changes = freshness.address_to_poll(work, context.staff, alert_id)
        alert = context.staff.alert(work, alert_id)
        patient_id, record = alert.patient_id, alert.patient and Record(work, alert.patient)
        response = context.page(
            work,
            "alert.html",
            alert=alert,
            record=record,
            happened=alert_text.what_happened(work, alert),
            seen=alert.last_update_id,
            # A drill's page follows along by itself.
            changes=changes if patient_id else None,
        )
    context.audit("viewed an alert", patient_id, f"alert {alert_id}")
    return response


@router.get("/{alert_id}/drill")
def drill_progress(context: Polling, alert_id: RowId) -> Response:
    """Polling is not audited, so it shows nothing of a patient."""
    with context.reading() as work:
        alert = context.staff.alert(work, alert_id)
        if alert.patient:
            raise HTTPException(404)
        return render(context.request, "parts/drill.html", alert=alert)


@router.post("/{alert_id}/acknowledge")
def acknowledge(context: AnyStaff, alert_id: RowId) -> Response:
    def take(work: Work) -> str:
        alert = context.staff.alert(work, alert_id, lock=True)
        if responding.acknowledge(work, alert, context.staff.name, context.staff.actor):
            return "You have taken this alert. It has stopped escalating."
        return f"{alert.acknowledged_by} has already taken this alert." if alert.acknowledged_by else ""

    return context.redirect(f"/alerts/{alert_id}", context.clinic.do(take))


@router.post("/{alert_id}/resolve")
def resolve(context: AnyStaff, alert_id: RowId) -> Response:
    def close(work: Work) -> str:
        alert = context.staff.alert(work, alert_id, lock=True)
        if responding.record_outcome(work, alert, context.form, context.staff.name, context.staff.actor):
            return "The outcome is recorded."
        return "This alert was resolved already. That outcome stands, and any note of yours is kept with it."

    try:
        return context.redirect(f"/alerts/{alert_id}", context.clinic.do(close))
    except Problem as problem:
        return show(context.refused(problem), alert_id)
