"""Changing a patient's details, baseline or phone, and pausing, ending or erasing their care."""

from collections.abc import Callable

from fastapi import APIRouter, Response

from bot.care.alerting import escalation, teams
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.care.record import notes
from bot.dashboard.requests import links
from bot.dashboard.requests.request_context import Admin, AnyStaff, RequestContext, RowId
from bot.dashboard.views.details import changed_details, choices, saved_details
from bot.errors import Problem
from bot.store.tables import Patient, Team

router = APIRouter(prefix="/patients/{patient_id}")


@router.get("/manage")
def show(context: AnyStaff, patient_id: RowId) -> Response:
    with context.reading("viewed a patient's details", patient_id) as work:
        patient = context.staff.patient(work, patient_id)
        names = [team.name for team in teams.all_teams(work)]
        return context.page(work, "manage.html", patient=patient, saved=saved_details(patient), **choices(names))


@router.post("/details")
def change_details(context: AnyStaff, patient_id: RowId) -> Response:
    def update(work: Work, patient: Patient) -> tuple[str, Team, bool]:
        had_zone, old_team = patient.consented_at and patient.timezone, patient.team
        patients.update_patient(work, patient, changed_details(context.form))
        if had_zone and not patient.timezone:
            raise Problem("Someone who has joined needs a time zone, or they could be prompted at night.", "timezone")
        stranded = patient.team is not old_team and not escalation.can_be_reached(patient.team, work.now)
        return patient.reference, patient.team, stranded

    try:
        reference, team, stranded = context.change_patient(patient_id, "changed details", update)
    except Problem as problem:
        return show(context.refused(problem), patient_id)
    path, said = f"/patients/{patient_id}", "The changes are saved."
    if team.id not in context.staff.teams:
        path, said = "/", f"{reference} has moved to {team.name}, and off your worklist."
    if stranded:
        return context.redirect(
            path, f"{said} Nobody on {team.name} can be alerted: it needs a linked contact.", "warn"
        )
    return context.redirect(path, said)


@router.post("/baseline")
def reset_baseline(context: AnyStaff, patient_id: RowId) -> Response:
    reason, from_latest = context.form["reason"], context.form["from_latest"] == "yes"
    return _act(
        context,
        patient_id,
        "reset the baseline",
        lambda work, patient: notes.reset_baseline(work, patient, reason, context.staff.name, from_latest),
        "The latest check-in is now the baseline." if from_latest else "The next check-in will be the baseline.",
    )


@router.post("/pause")
def pause(context: AnyStaff, patient_id: RowId) -> Response:
    return _act(context, patient_id, "paused check-ins", patients.pause, "Check-ins are paused.")


@router.post("/resume")
def resume(context: AnyStaff, patient_id: RowId) -> Response:
    return _act(context, patient_id, "resumed check-ins", patients.resume, "Check-ins have started again.")


@router.post("/discharge")
def discharge(context: AnyStaff, patient_id: RowId) -> Response:
    return _act(context, patient_id, "discharged a patient", patients.discharge, "Discharged. The record is kept.")


@router.post("/invite")
def invite(context: AnyStaff, patient_id: RowId) -> Response:
    try:
        invitation = context.change_patient(patient_id, "made a new link", invites.invite)
    except Problem as problem:
        return show(context.refused(problem), patient_id)
    return links.go_to(context, f"/patients/{patient_id}/link", invitation)


@router.post("/erase")
def erase(context: Admin, patient_id: RowId) -> Response:
    def confirmed(work: Work, patient: Patient) -> None:
        if context.form["confirm"].strip() != patient.reference:
            raise Problem(f"To erase this patient, type their reference: {patient.reference}", "confirm")
        patients.erase(work, patient)

    try:
        context.change_patient(patient_id, "erased a patient", confirmed)
    except Problem as problem:
        return show(context.refused(problem), patient_id)
    return context.redirect("/", "The patient and everything about them has been erased.")


def _act(
    context: RequestContext, patient_id: int, action: str, use_case: Callable[[Work, Patient], object], said: str
) -> Response:
    try:
        context.change_patient(patient_id, action, use_case)
    except Problem as problem:
        return show(context.refused(problem), patient_id)
    return context.redirect(f"/patients/{patient_id}", said)
