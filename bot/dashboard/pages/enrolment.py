"""Enrolling a patient, and handing out their link."""

from fastapi import APIRouter, Response

from bot.care.alerting import escalation
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.dashboard.requests import links
from bot.dashboard.requests.request_context import AnyStaff, RequestContext, RowId
from bot.dashboard.views.details import choices, typed_details
from bot.dashboard.views.qr import qr_code
from bot.errors import Problem

router = APIRouter()


@router.get("/enrol")
def show(context: AnyStaff) -> Response:
    with context.reading() as work:
        return context.page(work, "enrol.html", patient=None, saved={}, **choices(context.staff.teams.values()))


@router.post("/enrol")
def enrol(context: AnyStaff) -> Response:
    def add(work: Work) -> tuple[int, invites.Invitation]:
        details = {**typed_details(context.form), "team": chosen_team(context)}
        if (taken := patients.find_patient(work, context.form["patient"])) and taken.team_id not in context.staff.teams:
            raise Problem(
                "Another team uses this reference. If it is the same person, ask that team or an admin to move them. "
                "If not, choose another.",
                "patient",
            )
        patient = patients.add_patient(work, context.form["patient"], details)
        work.audit(context.staff.actor, "enrolled a patient", patient.id)
        return patient.id, invites.invite(work, patient)

    try:
        patient_id, invitation = context.clinic.do(add)
    except Problem as problem:
        return show(context.refused(problem))
    return links.go_to(context, f"/patients/{patient_id}/link", invitation)


def chosen_team(context: RequestContext) -> str:
    if context.form["team"] not in context.staff.teams.values():
        raise Problem("Choose one of your own teams.", "team")
    return context.form["team"]


@router.get("/patients/{patient_id}/link")
def show_invitation(context: AnyStaff, patient_id: RowId, sealed: str = "") -> Response:
    with context.reading() as work:
        patient = context.staff.patient(work, patient_id)
        if (invitation := links.recall(context, work, sealed)) is None:
            return context.redirect(f"/patients/{patient_id}", links.GONE, "warn")
        return context.page(
            work,
            "invitation.html",
            patient=patient,
            invitation=invitation,
            code=qr_code(invitation.link),
            reachable=escalation.can_be_reached(patient.team, work.now),
        )
