"""A clinician's rating, or a paper form typed in by staff."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Response

from bot.care import checkins, fields
from bot.care.clinic import Work
from bot.care.wordings import current_wording
from bot.dashboard.desk import AnyStaff, Desk, RowId
from bot.dashboard.form import Form
from bot.errors import Problem
from bot.instruments import Instrument, all_instruments, score
from bot.safety.rules import is_risk
from bot.store.tables import CheckIn, Patient

router = APIRouter(prefix="/patients/{patient_id}/forms")

EARLIEST = date(2000, 1, 1)


@router.get("/{instrument_id}")
def show(desk: AnyStaff, patient_id: RowId, instrument_id: str) -> Response:
    with desk.reading("opened a form", patient_id) as work:
        patient, instrument = desk.staff.patient(work, patient_id), _instrument(desk, instrument_id)
        safety = desk.form[f"item-{instrument.safety_item}"]
        return desk.page(
            work,
            "enter_form.html",
            patient=patient,
            chosen=instrument,
            offered=[each for each in all_instruments().values() if each.rated_by == "patient" or desk.staff.rates],
            wording=current_wording(work, instrument.id),
            today=_today(work),
            unsaved_risk=safety.isdecimal() and is_risk(int(safety[:9])),
        )


@router.post("/{instrument_id}")
def enter(desk: AnyStaff, patient_id: RowId, instrument_id: str) -> Response:
    def record(work: Work, patient: Patient) -> CheckIn:
        instrument = _instrument(desk, instrument_id)
        answers = _answers(desk.form, instrument)
        missing = score(instrument, instrument.with_copies(answers)).missing
        if answers and missing and "yes" not in desk.form.all("incomplete"):
            blank = ", ".join(missing).replace("_", " ")
            raise Problem(f"Nothing is answered for: {blank}. Fill that in, or save it without a total.", "incomplete")
        return checkins.enter_form(work, patient, instrument.id, answers, desk.staff.name, _moment(work, desk.form))

    try:
        checkin = desk.change_patient(patient_id, "entered a form", record)
    except Problem as problem:
        return show(desk.refused(problem), patient_id, instrument_id)
    said = "Saved, without a total." if checkin.total is None else f"Saved. The total is {checkin.total}."
    alerted = " The answer about suicide has raised an alert." if is_risk(checkin.safety_peak) else ""
    return desk.redirect(f"/patients/{patient_id}", said + alerted)


def _instrument(desk: Desk, instrument_id: str) -> Instrument:
    instrument = all_instruments().get(instrument_id)
    if instrument is None:
        raise HTTPException(404)
    if instrument.rated_by == "clinician" and not desk.staff.rates:
        raise HTTPException(403, f"The {instrument.name} is rated by a clinician.")
    return instrument


def _answers(form: Form, instrument: Instrument) -> dict[str, int]:
    return {
        item.key: fields.whole_number(text, f"item-{item.key}", "answer", 0, item.options - 1)
        for item in instrument.items
        if not item.copy_of and (text := form[f"item-{item.key}"])
    }


def _today(work: Work) -> date:
    return work.now.astimezone(ZoneInfo(work.settings.timezone)).date()


def _moment(work: Work, form: Form) -> datetime:
    """Now for today, and noon for any other day."""
    try:
        day = date.fromisoformat(form["date"].strip())
    except ValueError:
        raise Problem(f"Write the date like {_today(work)}.", "date") from None
    if not EARLIEST <= day <= _today(work):
        raise Problem("The date is in the future." if day > EARLIEST else "Check the year of the date.", "date")
    return work.now if day == _today(work) else datetime.combine(day, time(12), ZoneInfo(work.settings.timezone))
