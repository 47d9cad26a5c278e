"""Enrolling a patient, and handing out their link."""

from fastapi import APIRouter, Response

from bot.care import escalation, invites, patients
from bot.care.clinic import Work
from bot.dashboard.desk import AnyStaff, Desk
from bot.dashboard.details import choices, typed_details
from bot.dashboard.qr import qr_code
from bot.errors import Problem

router = APIRouter(prefix="/enrol")


@router.get("")
def show(desk: AnyStaff) -> Response:
    with desk.reading() as work:
        return desk.page(work, "enrol.html", patient=None, **choices(desk.staff.teams.values()))


@router.post("")
def enrol(desk: AnyStaff) -> Response:
    def add(work: Work) -> tuple[int, invites.Invitation]:
        details = {**typed_details(desk.form), "team": chosen_team(desk)}
        patient = patients.add_patient(work, desk.form["patient"], details)
        work.audit(desk.staff.actor, "enrolled a patient", patient.id)
        return patient.id, invites.invite(work, patient)

    try:
        patient_id, invitation = desk.clinic.do(add)
    except Problem as problem:
        return show(desk.refused(problem))
    return show_invitation(desk, patient_id, invitation)


def chosen_team(desk: Desk) -> str:
    if desk.form["team"] not in desk.staff.teams.values():
        raise Problem("Choose one of your own teams.", "team")
    return desk.form["team"]


def show_invitation(desk: Desk, patient_id: int, invitation: invites.Invitation) -> Response:
    with desk.reading() as work:
        patient = desk.staff.patient(work, patient_id)
        return desk.page(
            work,
            "invitation.html",
            patient=patient,
            invitation=invitation,
            code=qr_code(invitation.link),
            reachable=escalation.can_be_reached(patient.team, work.now),
        )
