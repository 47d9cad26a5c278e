"""Alerts: the list, each one's timeline, and taking and resolving them."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from sqlalchemy import func, literal, select, tuple_
from sqlalchemy.orm import aliased, contains_eager, joinedload

from bot.care.actions import alerts as actions
from bot.care.actions import replies
from bot.care.alerting import alert_text, call_card, responding, timeline
from bot.dashboard.requests import freshness
from bot.dashboard.requests.form import Form
from bot.dashboard.requests.rendering import address, render
from bot.dashboard.requests.request_context import AnyStaff, Polling, RowId
from bot.dashboard.views.record import Record
from bot.dashboard.views.response_times import response_times
from bot.errors import Problem
from bot.safety.rules import NOT_REACHED, OUTCOMES, AlertKind
from bot.store.tables import FIRST_ACKNOWLEDGED_AT, Alert, AlertStatus, Incident, Patient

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
        whole = joinedload(Alert.incident).selectinload(Incident.alerts)
        unresolved = work.session.scalars(waiting.options(whole).limit(MOST_WAITING)).all()
        return context.page(
            work,
            "alerts.html",
            waiting=list(dict.fromkeys(alert.incident for alert in unresolved)),
            more_waiting=len(unresolved) == MOST_WAITING,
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
        alert = actions.find(work, context.actor, alert_id)
        patient_id, record = alert.patient_id, alert.patient and Record(work, alert.patient)
        response = context.page(
            work,
            "alert.html",
            alert=alert,
            record=record,
            incident=alert.incident,
            card=call_card.card_for(work, alert.incident)
            if alert.incident.taken_at and not alert.resolved_at
            else None,
            colleagues=responding.colleagues(work, alert.incident),
            reasons=alert_text.reasons(work, alert.incident),
            updates=alert_text.updates(alert.incident),
            seen=timeline.latest_news(alert.incident),
            # A drill's page follows along by itself.
            changes=changes if patient_id else None,
        )
    context.audit("viewed an alert", patient_id, f"alert {alert_id}")
    return response


@router.get("/{alert_id}/drill")
def drill_progress(context: Polling, alert_id: RowId) -> Response:
    """Polling is not audited, so it shows nothing of a patient."""
    with context.reading() as work:
        alert = actions.find(work, context.actor, alert_id)
        if alert.patient:
            raise HTTPException(404)
        return render(context.request, "parts/drill.html", alert=alert)


@router.post("/{alert_id}/acknowledge")
def acknowledge(context: AnyStaff, alert_id: RowId) -> Response:
    said = "You have taken this alert. It has stopped escalating."
    if not context.clinic.do(actions.acknowledge, context.actor, alert_id):
        with context.reading() as work:
            owner = actions.find(work, context.actor, alert_id).incident.owner_name
        said = f"{owner} has already taken this alert." if owner else ""
    return context.redirect(f"/alerts/{alert_id}", said)


@router.post("/{alert_id}/read")
def mark_read(context: AnyStaff, alert_id: RowId) -> Response:
    read = context.clinic.do(actions.mark_read, context.actor, alert_id, context.form.number("read_up_to"))
    return context.redirect(f"/alerts/{alert_id}", "Marked as read." if read else "")


@router.post("/{alert_id}/resolve")
def resolve(context: AnyStaff, alert_id: RowId) -> Response:
    try:
        outcome, note, seen = typed_outcome(context.form)
        recorded = context.clinic.do(actions.record_outcome, context.actor, alert_id, outcome, note, seen)
    except Problem as problem:
        return show(context.refused(problem), alert_id)
    if not recorded:
        said = "This alert was resolved already. That outcome stands, and any note of yours is kept with it."
    elif outcome == NOT_REACHED:
        said = "The attempt is logged. The alert stays open, and you will be reminded to try again."
    else:
        said = "The outcome is recorded."
    return context.redirect(f"/alerts/{alert_id}", said)


@router.post("/{alert_id}/notes")
def add_note(context: AnyStaff, alert_id: RowId) -> Response:
    try:
        context.clinic.do(actions.add_note, context.actor, alert_id, context.form["private_note"])
    except Problem as problem:
        return show(context.refused(problem), alert_id)
    return context.redirect(f"/alerts/{alert_id}", "The note is saved.")


@router.post("/{alert_id}/hand-over")
def hand_over(context: AnyStaff, alert_id: RowId) -> Response:
    try:
        name = context.clinic.do(actions.hand_over, context.actor, alert_id, context.form.number("to"))
    except Problem as problem:
        return show(context.refused(problem), alert_id)
    return context.redirect(
        f"/alerts/{alert_id}", f"{name} is being paged. If they do not acknowledge, it climbs the ladder."
    )


@router.post("/{alert_id}/message")
def write_to_patient(context: AnyStaff, alert_id: RowId) -> Response:
    with context.reading() as work:
        patient_id = actions.find(work, context.actor, alert_id).patient_id
    try:
        context.clinic.do(
            replies.write, context.actor, patient_id or 0, context.form["message"], context.form.number("shown")
        )
    except Problem as problem:
        return show(context.refused(problem), alert_id)
    return context.redirect(f"/alerts/{alert_id}", "Your message is on its way.")


def typed_outcome(form: Form) -> tuple[str, str, int]:
    """The outcome, the note, and how far the page showed the news."""
    if form["outcome"] not in OUTCOMES:
        raise Problem("Choose what happened.", "outcome")
    return form["outcome"], form["note"], form.number("seen")
