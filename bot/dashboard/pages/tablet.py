"""One check-in on a device of the clinic's."""

from fastapi import APIRouter, Response

from bot.access import own_account
from bot.care.actions import patients as actions
from bot.dashboard.pages.patient import show as show_patient
from bot.dashboard.requests import cookies, links
from bot.dashboard.requests.rendering import render
from bot.dashboard.requests.request_context import AnyStaff, RowId
from bot.dashboard.views.qr import qr_code
from bot.errors import Problem

router = APIRouter(prefix="/patients/{patient_id}/tablet")


@router.post("")
def make_link(context: AnyStaff, patient_id: RowId) -> Response:
    try:
        invitation = context.clinic.do(actions.open_on_tablet, context.actor, patient_id)
    except Problem as problem:
        return show_patient(context.refused(problem), patient_id)
    return links.go_to(context, f"/patients/{patient_id}/tablet", invitation)


@router.get("")
def show(context: AnyStaff, patient_id: RowId, sealed: str = "") -> Response:
    with context.reading() as work:
        patient = context.staff.patient(work, patient_id)
        if (invitation := links.recall(context, work, sealed)) is None:
            return context.redirect(f"/patients/{patient_id}", links.GONE, "warn")
        return context.page(work, "tablet.html", patient=patient, invitation=invitation, code=qr_code(invitation.link))


@router.post("/here")
def hand_over(context: AnyStaff, patient_id: RowId) -> Response:
    """With a link of its own, since the page's may have run out. The device may be handed over whatever comes of it."""
    link = None
    try:
        link = context.clinic.do(actions.open_on_tablet, context.actor, patient_id).link
    except Problem as problem:
        context.refused(problem)
    context.clinic.do(own_account.sign_out, context.actor, context.staff.session_id)
    response = render(context.request, "tablet_handed_over.html", link=link)
    if link:
        # The content policy stops a form from being redirected to another host, which the web chat may be on.
        response.headers["Refresh"] = f"0; url={link}"
    cookies.clear(context.request, response, cookies.SESSION)
    return response
