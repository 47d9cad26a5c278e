"""A patient's page and summary, and what staff add to the record."""

from fastapi import APIRouter, Response

from bot.care import fields, notes, prompts, standing
from bot.dashboard import caseload
from bot.dashboard.chart import charts_of
from bot.dashboard.desk import AnyStaff, Desk, RowId
from bot.dashboard.record import Record
from bot.errors import Problem
from bot.schedule.slots import DAYS
from bot.store.tables import NoteKind

router = APIRouter(prefix="/patients/{patient_id}")


@router.get("")
def show(desk: AnyStaff, patient_id: RowId, everything: bool = False) -> Response:
    return _record(desk, patient_id, "patient.html", "viewed a patient", everything)


@router.get("/summary")
def summary(desk: AnyStaff, patient_id: RowId) -> Response:
    return _record(desk, patient_id, "summary.html", "opened a summary to print")


@router.post("/notes")
def add_note(desk: AnyStaff, patient_id: RowId) -> Response:
    treatment = desk.form["kind"] == NoteKind.TREATMENT
    kind, what = (NoteKind.TREATMENT, "treatment change") if treatment else (NoteKind.NOTE, "note")
    try:
        desk.change_patient(
            patient_id,
            f"added a {what}",
            lambda work, patient: notes.add_note(work, patient, kind, desk.form["text"], desk.staff.name),
        )
    except Problem as problem:
        return show(desk.refused(problem), patient_id)
    return desk.redirect(f"/patients/{patient_id}", f"The {what} is saved.")


@router.post("/messages/read")
def mark_read(desk: AnyStaff, patient_id: RowId) -> Response:
    desk.change_patient(
        patient_id,
        "marked messages as read",
        lambda work, patient: notes.mark_messages_read(
            work, patient, fields.whole_number(desk.form["up_to"], "up_to", "message's number", 1, 10**9)
        ),
    )
    return desk.redirect(f"/patients/{patient_id}", "Marked as read.")


@router.post("/reached")
def mark_reached(desk: AnyStaff, patient_id: RowId) -> Response:
    desk.change_patient(patient_id, "reached a patient", lambda _, patient: standing.back_in_touch(patient))
    return desk.redirect(f"/patients/{patient_id}", "Marked as reached. Add a note of what was said.")


@router.post("/prompt")
def send_checkin(desk: AnyStaff, patient_id: RowId) -> Response:
    try:
        desk.change_patient(patient_id, "sent a check-in", prompts.send_now)
    except Problem as problem:
        return show(desk.refused(problem), patient_id)
    return desk.redirect(f"/patients/{patient_id}", "A check-in is on its way to their chat.")


def _record(desk: Desk, patient_id: int, template: str, viewed: str, everything: bool = False) -> Response:
    with desk.reading(viewed, patient_id) as work:
        patient = desk.staff.patient(work, patient_id)
        record = Record(work, patient, everything)
        return desk.page(
            work, template, patient=patient, record=record, charts=charts_of(record), caseload=caseload, days=DAYS
        )
