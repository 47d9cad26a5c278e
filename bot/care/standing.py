"""Keeps each patient's row of the worklist true. Whatever changes a reason for attention calls `refresh`."""

from sqlalchemy import bindparam, exists, select

from bot.care import history
from bot.care.clinic import Work, if_possible
from bot.outcomes.flags import Flag, course_flags, rank
from bot.safety.rules import FLAG_AT, is_risk
from bot.store.columns import RowId
from bot.store.tables import Alert, AlertStatus, CheckIn, CheckInStatus, Patient, PatientMessage, PatientStatus

TREND_LENGTH = 12
AWAY = (PatientStatus.PAUSED, PatientStatus.STOPPED)

_WHOSE = bindparam("patient", type_=RowId)
_WAITING_ON_STAFF = {
    Flag.UNREAD_MESSAGE: exists().where(PatientMessage.patient_id == _WHOSE, PatientMessage.read_at.is_(None)),
    Flag.OPEN_ALERT: exists().where(Alert.patient_id == _WHOSE, Alert.status == AlertStatus.OPEN),
    Flag.UNRESOLVED_ALERT: exists().where(Alert.patient_id == _WHOSE, Alert.status == AlertStatus.ACKNOWLEDGED),
}
_WAITING = select(Patient.id, *_WAITING_ON_STAFF.values()).where(Patient.id == _WHOSE)
_LATEST_SAFETY_ANSWER = (
    select(CheckIn)
    .where(CheckIn.patient_id == _WHOSE, CheckIn.safety_peak.is_not(None))
    .order_by(CheckIn.started_at.desc(), CheckIn.id.desc())
    .limit(1)
)


def refresh(work: Work, patient: Patient) -> None:
    flags = _waiting_on_staff(work, patient)
    in_care = patient.status != PatientStatus.DISCHARGED
    if in_care:
        blocked = patient.chat is not None and patient.chat.blocked
        flags |= _safety_flags(work, patient, blocked)
        flags |= Flag.MISSED if patient.missed_in_a_row else 0
        flags |= Flag.UNREACHABLE if blocked else 0
    # Raising and acknowledging an alert come through here, and must not hang on the totals.
    with if_possible("the worklist's totals"):
        course = history.course(work, patient.id, patient.instrument)
        patient.recent_totals = [change.total for change in course.changes[-TREND_LENGTH:]]
        patient.baseline_total = course.changes[-1].baseline.total if course.changes else None
        patient.last_checkin_at = course.changes[-1].reading.at if course.changes else None
        flags |= course_flags(course.changes, course.scale, work.now) if in_care else 0
    set_flags(patient, flags)


def set_flags(patient: Patient, flags: Flag) -> None:
    patient.flags, patient.rank = int(flags), rank(flags, patient.status == PatientStatus.DISCHARGED)


def latest_safety_answer(work: Work, patient: Patient) -> CheckIn | None:
    """The newest check-in that got as far as the safety item."""
    return work.session.scalar(_LATEST_SAFETY_ANSWER, {"patient": patient.id})


def _waiting_on_staff(work: Work, patient: Patient) -> Flag:
    _, *found = work.session.execute(_WAITING, {"patient": patient.id}).one()
    return Flag(sum(flag for flag, waiting in zip(_WAITING_ON_STAFF, found, strict=True) if waiting))


def _safety_flags(work: Work, patient: Patient, blocked: bool) -> Flag:
    latest = latest_safety_answer(work, patient)
    if latest is None or not is_risk(latest.safety_peak):
        return Flag.SAFETY_ITEM_AT_1 if latest and latest.safety_peak == FLAG_AT else Flag(0)
    abandoned = latest.status != CheckInStatus.COMPLETE and patient.silent_at is None and latest.step is not None
    silent = abandoned or blocked or patient.missed_in_a_row or patient.status in AWAY
    return Flag.RISK_ANSWER | (Flag.SILENT_AFTER_RISK if silent else 0)
