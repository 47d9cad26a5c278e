"""A clinician's rating, or a paper form typed in by staff, and taking one back."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from fastapi import APIRouter, HTTPException, Response

from bot.care import fields
from bot.care.clinic import Work
from bot.care.messaging.wordings import current_wording
from bot.care.monitoring import checkins
from bot.dashboard.requests.form import Form
from bot.dashboard.requests.request_context import AnyStaff, RequestContext, RowId
from bot.errors import Problem
from bot.instruments import Instrument, all_instruments, score
from bot.safety.rules import is_risk
from bot.store.tables import CheckIn, Patient

router = APIRouter(prefix="/patients/{patient_id}")

EARLIEST = date(2000, 1, 1)


@router.get("/forms/{instrument_id}")
def show(context: AnyStaff, patient_id: RowId, instrument_id: str) -> Response:
    with context.reading("opened a form", patient_id) as work:
        patient, instrument = context.staff.patient(work, patient_id), _instrument(context, instrument_id)
        safety = context.form[f"item-{instrument.safety_item}"]
        return context.page(
            work,
            "enter_form.html",
            patient=patient,
            chosen=instrument,
            offered=[each for each in all_instruments().values() if each.rated_by == "patient" or context.staff.rates],
            wording=current_wording(work, instrument.id),
            today=_today(work),
            unsaved_risk=safety.isdecimal() and is_risk(int(safety[:9])),
        )


@router.post("/forms/{instrument_id}")
def enter(context: AnyStaff, patient_id: RowId, instrument_id: str) -> Response:
    def record(work: Work, patient: Patient) -> CheckIn:
        instrument = _instrument(context, instrument_id)
        answers = _answers(context.form, instrument)
        missing = score(instrument, instrument.with_copies(answers)).missing
        if answers and missing and "yes" not in context.form.all("incomplete"):
            blank = ", ".join(missing).replace("_", " ")
            raise Problem(f"Nothing is answered for: {blank}. Fill that in, or save it without a total.", "incomplete")
        at = _moment(work, context.form)
        _check_against_baseline(work, patient, instrument, at, context.form)
        return checkins.enter_form(work, patient, instrument.id, answers, context.staff.name, at)

    try:
        checkin = context.change_patient(patient_id, "entered a form", record)
    except Problem as problem:
        return show(context.refused(problem), patient_id, instrument_id)
    said = "Saved, without a total." if checkin.total is None else f"Saved. The total is {checkin.total}."
    alerted = " The answer about suicide has raised an alert." if is_risk(checkin.safety_peak) else ""
    return context.redirect(f"/patients/{patient_id}", said + alerted)


@router.get("/checkins/{checkin_id}/in-error")
def show_in_error(context: AnyStaff, patient_id: RowId, checkin_id: RowId) -> Response:
    with context.reading("opened a form", patient_id, f"check-in {checkin_id}") as work:
        patient = context.staff.patient(work, patient_id)
        return context.page(
            work, "in_error.html", patient=patient, checkin=_checkin(context, work, patient, checkin_id)
        )


@router.post("/checkins/{checkin_id}/in-error")
def mark_in_error(context: AnyStaff, patient_id: RowId, checkin_id: RowId) -> Response:
    def withdraw(work: Work, patient: Patient) -> None:
        checkins.withdraw_form(
            work, _checkin(context, work, patient, checkin_id), context.form["reason"], context.staff.name
        )

    try:
        context.change_patient(patient_id, "marked a form as entered in error", withdraw, f"check-in {checkin_id}")
    except Problem as problem:
        return show_in_error(context.refused(problem), patient_id, checkin_id)
    return context.redirect(f"/patients/{patient_id}", "The form is marked as entered in error, and no longer counts.")


def _checkin(context: RequestContext, work: Work, patient: Patient, checkin_id: int) -> CheckIn:
    checkin = work.session.get(CheckIn, checkin_id)
    if checkin is None or checkin.patient_id != patient.id:
        raise HTTPException(404)
    # Only those who may enter a form may take it back.
    _instrument(context, checkin.instrument)
    return checkin


def _check_against_baseline(work: Work, patient: Patient, instrument: Instrument, at: datetime, form: Form) -> None:
    """The tick holds the date that it was given for, so a second slip is asked about too."""
    baseline = checkins.baseline_after(work, patient, instrument, at)
    if baseline and form["date"] not in form.all("early"):
        zone = ZoneInfo(work.settings.timezone)
        raise Problem(
            f"{at.astimezone(zone):%d %b %Y} is before the baseline, of {baseline.at.astimezone(zone):%d %b %Y}, "
            "so this form could replace it. Correct the date, or confirm it.",
            "early",
        )


def _instrument(context: RequestContext, instrument_id: str) -> Instrument:
    instrument = all_instruments().get(instrument_id)
    if instrument is None:
        raise HTTPException(404)
    if instrument.rated_by == "clinician" and not context.staff.rates:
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
