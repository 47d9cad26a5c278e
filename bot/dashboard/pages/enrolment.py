"""Enrolling a patient, and handing out their link."""

from fastapi import APIRouter, Response

from bot.care import escalation, invites, patients
from bot.care.clinic import Work
from bot.dashboard import links
from bot.dashboard.desk import AnyStaff, Desk, RowId
from bot.dashboard.details import choices, typed_details
from bot.dashboard.qr import qr_code
from bot.errors import Problem

router = APIRouter()


@router.get("/enrol")
def show(desk: AnyStaff) -> Response:
    with desk.reading() as work:
        return desk.page(work, "enrol.html", patient=None, saved={}, **choices(desk.staff.teams.values()))


@router.post("/enrol")
def enrol(desk: AnyStaff) -> Response:
    def add(work: Work) -> tuple[int, invites.Invitation]:
        details = {**typed_details(desk.form), "team": chosen_team(desk)}
        if (taken := patients.find_patient(work, desk.form["patient"])) and taken.team_id not in desk.staff.teams:
            raise Problem(
                "Another team uses this reference. If it is the same person, ask that team or an admin to move them. "
                "If not, choose another.",
                "patient",
            )
        patient = patients.add_patient(work, desk.form["patient"], details)
        work.audit(desk.staff.actor, "enrolled a patient", patient.id)
        return patient.id, invites.invite(work, patient)

    try:
        patient_id, invitation = desk.clinic.do(add)
    except Problem as problem:
        return show(desk.refused(problem))
    return links.go_to(desk, f"/patients/{patient_id}/link", invitation)


def chosen_team(desk: Desk) -> str:
    if desk.form["team"] not in desk.staff.teams.values():
        raise Problem("Choose one of your own teams.", "team")
    return desk.form["team"]


@router.get("/patients/{patient_id}/link")
def show_invitation(desk: AnyStaff, patient_id: RowId, sealed: str = "") -> Response:
    with desk.reading() as work:
        patient = desk.staff.patient(work, patient_id)
        if (invitation := links.recall(desk, work, sealed)) is None:
            return desk.redirect(f"/patients/{patient_id}", links.GONE, "warn")
        return desk.page(
            work,
            "invitation.html",
            patient=patient,
            invitation=invitation,
            code=qr_code(invitation.link),
            reachable=escalation.can_be_reached(patient.team, work.now),
        )
