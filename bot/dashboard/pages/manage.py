"""Changing a patient's details, baseline or phone, and pausing, ending or erasing their care."""

from collections.abc import Callable

from fastapi import APIRouter, Response

from bot.care import invites, notes, patients, teams
from bot.care.clinic import Work
from bot.dashboard.desk import Admin, AnyStaff, Desk, RowId
from bot.dashboard.details import choices, typed_details
from bot.dashboard.pages.enrolment import show_invitation
from bot.errors import Problem
from bot.store.tables import Patient, Team

router = APIRouter(prefix="/patients/{patient_id}")


@router.get("/manage")
def show(desk: AnyStaff, patient_id: RowId) -> Response:
    with desk.reading("viewed a patient's details", patient_id) as work:
        patient = desk.staff.patient(work, patient_id)
        names = [team.name for team in teams.all_teams(work)]
        return desk.page(work, "manage.html", patient=patient, **choices(names))


@router.post("/details")
def change_details(desk: AnyStaff, patient_id: RowId) -> Response:
    def update(work: Work, patient: Patient) -> tuple[str, Team]:
        had_zone = patient.consented_at and patient.timezone
        patients.update_patient(work, patient, typed_details(desk.form))
        if had_zone and not patient.timezone:
            raise Problem("Someone who has joined needs a time zone, or they could be prompted at night.", "timezone")
        return patient.reference, patient.team

    try:
        reference, team = desk.change_patient(patient_id, "changed details", update)
    except Problem as problem:
        return show(desk.refused(problem), patient_id)
    if team.id not in desk.staff.teams:
        return desk.redirect("/", f"{reference} has moved to {team.name}, and off your worklist.")
    return desk.redirect(f"/patients/{patient_id}", "The changes are saved.")


@router.post("/baseline")
def reset_baseline(desk: AnyStaff, patient_id: RowId) -> Response:
    reason, from_latest = desk.form["reason"], desk.form["from_latest"] == "yes"
    return _act(
        desk,
        patient_id,
        "reset the baseline",
        lambda work, patient: notes.reset_baseline(work, patient, reason, desk.staff.name, from_latest),
        "The latest check-in is now the baseline." if from_latest else "The next check-in will be the baseline.",
    )


@router.post("/pause")
def pause(desk: AnyStaff, patient_id: RowId) -> Response:
    return _act(desk, patient_id, "paused check-ins", patients.pause, "Check-ins are paused.")


@router.post("/resume")
def resume(desk: AnyStaff, patient_id: RowId) -> Response:
    return _act(desk, patient_id, "resumed check-ins", patients.resume, "Check-ins have started again.")


@router.post("/discharge")
def discharge(desk: AnyStaff, patient_id: RowId) -> Response:
    return _act(desk, patient_id, "discharged a patient", patients.discharge, "Discharged. The record is kept.")


@router.post("/invite")
def invite(desk: AnyStaff, patient_id: RowId) -> Response:
    try:
        invitation = desk.change_patient(patient_id, "made a new link", invites.invite)
    except Problem as problem:
        return show(desk.refused(problem), patient_id)
    return show_invitation(desk, patient_id, invitation)


@router.post("/erase")
def erase(desk: Admin, patient_id: RowId) -> Response:
    def confirmed(work: Work, patient: Patient) -> None:
        if desk.form["confirm"].strip() != patient.reference:
            raise Problem(f"To erase this patient, type their reference: {patient.reference}", "confirm")
        patients.erase(work, patient)

    try:
        desk.change_patient(patient_id, "erased a patient", confirmed)
    except Problem as problem:
        return show(desk.refused(problem), patient_id)
    return desk.redirect("/", "The patient and everything about them has been erased.")


def _act(desk: Desk, patient_id: int, action: str, use_case: Callable[[Work, Patient], object], said: str) -> Response:
    try:
        desk.change_patient(patient_id, action, use_case)
    except Problem as problem:
        return show(desk.refused(problem), patient_id)
    return desk.redirect(f"/patients/{patient_id}", said)
