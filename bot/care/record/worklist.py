"""Keeps each patient's row of the worklist true. Whatever changes a reason for attention calls `refresh`."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import bindparam, exists, select

from bot.care.clinic import Work, if_possible
from bot.care.record import history
from bot.instruments import Concern, Instrument, all_instruments, get_instrument
from bot.outcomes.flags import Flag, course_flags, rank
from bot.safety.rules import WATCHED_FOR, concern, is_risk
from bot.store.columns import RowId
from bot.store.tables import (
    Alert,
    AlertStatus,
    CheckIn,
    CheckInStatus,
    Patient,
    PatientMessage,
    PatientStatus,
    Prompt,
    PromptStatus,
    Way,
)

TREND_LENGTH = 12
AWAY = (PatientStatus.PAUSED, PatientStatus.STOPPED)

_WHOSE = bindparam("patient", type_=RowId)
_OPEN = (Alert.patient_id == _WHOSE, Alert.status == AlertStatus.OPEN)
_WAITING_ON_STAFF = {
    Flag.UNREAD_MESSAGE: exists().where(PatientMessage.patient_id == _WHOSE, PatientMessage.read_at.is_(None)),
    Flag.URGENT_ALERT: exists().where(*_OPEN, Alert.urgent),
    Flag.OPEN_ALERT: exists().where(*_OPEN),
    Flag.UNRESOLVED_ALERT: exists().where(Alert.patient_id == _WHOSE, Alert.status == AlertStatus.ACKNOWLEDGED),
}
_WAITING = select(Patient.id, *_WAITING_ON_STAFF.values()).where(Patient.id == _WHOSE)
_IS_RATING = CheckIn.instrument.in_(bindparam("rated"))
_LATEST = (
    select(CheckIn.id)
    .where(CheckIn.patient_id == _WHOSE, CheckIn.safety_peak.is_not(None))
    .order_by(CheckIn.started_at.desc(), CheckIn.id.desc())
    .limit(1)
    .correlate(None)
)
_LATEST_OF_EACH = select(CheckIn).where(
    CheckIn.id.in_([_LATEST.where(kind).scalar_subquery() for kind in (_IS_RATING, ~_IS_RATING)])
)
_ANSWERED_SINCE = select(CheckIn.started_at, CheckIn.instrument, CheckIn.safety_peak).where(
    CheckIn.patient_id == _WHOSE, CheckIn.started_at > bindparam("since")
)


class Trend(NamedTuple):
    """The totals on a patient's row. `form` names their series."""

    form: Instrument
    totals: list[int]
    baseline: int | None
    at: datetime


def refresh(work: Work, patient: Patient) -> None:
    flags, answers = _waiting_on_staff(work, patient), _safety_answers(work, patient)
    flags |= Flag.NOT_REACHED if patient.not_reached_at else 0
    patient.refresh_at = watched_until(work, patient)
    in_care = patient.status != PatientStatus.DISCHARGED
    if in_care:
        blocked = patient.refusing_chat is not None
        flags |= _safety_flags(patient, answers, blocked, watched=patient.refresh_at is not None)
        flags |= Flag.PLAN_CHANGED if patient.plan_changed_at else 0
        flags |= Flag.MISSED if patient.missed_in_a_row else 0
        flags |= Flag.FORM_DUE if _form_is_due(work, patient) else 0
        flags |= Flag.UNREACHABLE if blocked else 0
        flags |= Flag.STOPPED if patient.status == PatientStatus.STOPPED else 0
    # Raising and acknowledging an alert come through here, and must not hang on the totals.
    with if_possible("the worklist's totals"):
        form, course = history.leading_course(work, patient)
        _keep_totals(patient, form, course)
        flags |= course_flags(course.changes, course.scale, work.now) if in_care else 0
    set_flags(patient, flags)


def watched_until(work: Work, patient: Patient) -> datetime | None:
    """While there has been a sign of risk in the last 28 days, in an import too: when that ends."""
    recent = work.session.execute(_ANSWERED_SINCE, {"patient": patient.id, "since": work.now - WATCHED_FOR})
    signs = [patient.last_risk_at, *(row.started_at for row in recent if is_risk(row.safety_peak, row.instrument))]
    return max((at + WATCHED_FOR for at in signs if at and at + WATCHED_FOR > work.now), default=None)


def set_flags(patient: Patient, flags: Flag) -> None:
    patient.flags, patient.rank = int(flags), rank(flags, patient.status == PatientStatus.DISCHARGED)


def back_in_touch(patient: Patient) -> None:
    """Staff have reached them. Nothing that the patient does counts."""
    if patient.not_reached_at:
        patient.not_reached_at = None
        set_flags(patient, Flag(patient.flags) & ~Flag.NOT_REACHED)


def trend_of(patient: Patient) -> Trend | None:
    if patient.recent_totals and patient.last_checkin_at:
        form = get_instrument(patient.instrument)
        return Trend(form, patient.recent_totals, patient.baseline_total, patient.last_checkin_at)
    if (other := patient.other_totals) and other["form"] in all_instruments():
        at = datetime.fromisoformat(other["at"])
        return Trend(get_instrument(other["form"]), other["totals"], other["baseline"], at)
    return None


def worst_safety_answer(work: Work, patient: Patient) -> int:
    """On the QIDS's scale of 0 to 3, whatever the form."""
    return max((concern(each.safety_peak, each.instrument) for each in _safety_answers(work, patient)), default=0)


def _safety_answers(work: Work, patient: Patient) -> Sequence[CheckIn]:
    """The latest self-report and the latest rating that reached the safety item: neither overrules the other.

    Ratings may never be repeated, so one lapses when a self-report comes long enough after it.
    """
    rated = [form.id for form in all_instruments().values() if form.rated_by == "clinician"]
    found = work.session.scalars(_LATEST_OF_EACH, {"patient": patient.id, "rated": rated}).all()
    newest = max((checkin.started_at for checkin in found), default=work.now)
    return [each for each in found if each.instrument not in rated or newest - each.started_at < WATCHED_FOR]


def _keep_totals(patient: Patient, form: Instrument, course: history.Course) -> None:
    """Another series is kept apart, so that nothing takes its totals for the usual instrument's."""
    totals = [change.total for change in course.changes[-TREND_LENGTH:]]
    patient.reset_pending = course.reset_pending
    patient.recent_totals, patient.baseline_total, patient.last_checkin_at, patient.other_totals = [], None, None, None
    if totals:
        baseline, at = course.changes[-1].baseline.total, course.changes[-1].reading.at
        if form.id == patient.instrument:
            patient.recent_totals, patient.baseline_total, patient.last_checkin_at = totals, baseline, at
        else:
            patient.other_totals = {"form": form.id, "totals": totals, "baseline": baseline, "at": at.isoformat()}


def _form_is_due(work: Work, patient: Patient) -> bool:
    waiting = exists().where(Prompt.patient_id == patient.id, Prompt.status == PromptStatus.WAITING)
    return patient.channel == Way.PAPER and bool(work.session.scalar(select(waiting)))


def _waiting_on_staff(work: Work, patient: Patient) -> Flag:
    _, *found = work.session.execute(_WAITING, {"patient": patient.id}).one()
    return Flag(sum(flag for flag, waiting in zip(_WAITING_ON_STAFF, found, strict=True) if waiting))


def _safety_flags(patient: Patient, answers: Sequence[CheckIn], blocked: bool, watched: bool) -> Flag:
    risky = [each for each in answers if is_risk(each.safety_peak, each.instrument)]
    flags = Flag.RISK_ANSWER if risky else Flag.WATCHED if watched else Flag(0)
    unfinished = any(checkin.status != CheckInStatus.COMPLETE and checkin.step is not None for checkin in risky)
    silent = (unfinished and patient.silent_at is None) or blocked or patient.missed_in_a_row or patient.status in AWAY
    if flags and silent:
        flags |= Flag.SILENT_AFTER_RISK
    if not risky and any(concern(each.safety_peak, each.instrument) == Concern.FLAG for each in answers):
        flags |= Flag.SAFETY_ITEM_AT_1
    return flags
