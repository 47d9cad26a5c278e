"""Keeps each patient's row of the worklist true. Whatever changes a reason for attention calls `refresh`."""

from sqlalchemy import exists, select

from bot.care import history
from bot.care.clinic import Work
from bot.outcomes.flags import Flag, course_flags, rank
from bot.safety.rules import FLAG_AT, is_risk
from bot.store.tables import Alert, AlertStatus, CheckIn, CheckInStatus, Patient, PatientMessage, PatientStatus

TREND_LENGTH = 12
AWAY = (PatientStatus.PAUSED, PatientStatus.STOPPED)


def refresh(work: Work, patient: Patient) -> None:
    course = history.course(work, patient.id, patient.instrument)
    patient.recent_totals = [change.total for change in course.changes[-TREND_LENGTH:]]
    patient.baseline_total = course.changes[-1].baseline.total if course.changes else None
    patient.last_checkin_at = course.changes[-1].reading.at if course.changes else None

    flags = _waiting_on_staff(work, patient)
    discharged = patient.status == PatientStatus.DISCHARGED
    if not discharged:
        blocked = patient.chat is not None and patient.chat.blocked
        flags |= course_flags(course.changes, course.scale, work.now) | _safety_flags(work, patient, blocked)
        flags |= Flag.MISSED if patient.missed_in_a_row else 0
        flags |= Flag.UNREACHABLE if blocked else 0
    set_flags(patient, flags)


def set_flags(patient: Patient, flags: Flag) -> None:
    patient.flags, patient.rank = int(flags), rank(flags, patient.status == PatientStatus.DISCHARGED)


def latest_safety_answer(work: Work, patient: Patient) -> CheckIn | None:
    """The newest check-in that got as far as the safety item."""
    query = select(CheckIn).where(CheckIn.patient_id == patient.id, CheckIn.safety_peak.is_not(None))
    return work.session.scalar(query.order_by(CheckIn.started_at.desc(), CheckIn.id.desc()).limit(1))


def _waiting_on_staff(work: Work, patient: Patient) -> Flag:
    unread = exists().where(PatientMessage.patient_id == patient.id, PatientMessage.read_at.is_(None))
    statuses = set(work.session.scalars(select(Alert.status).where(Alert.patient_id == patient.id)))
    flags = Flag.UNREAD_MESSAGE if work.session.scalar(select(unread)) else Flag(0)
    flags |= Flag.OPEN_ALERT if AlertStatus.OPEN in statuses else 0
    return flags | (Flag.UNRESOLVED_ALERT if AlertStatus.ACKNOWLEDGED in statuses else 0)


def _safety_flags(work: Work, patient: Patient, blocked: bool) -> Flag:
    latest = latest_safety_answer(work, patient)
    if latest is None or not is_risk(latest.safety_peak):
        return Flag.SAFETY_ITEM_AT_1 if latest and latest.safety_peak == FLAG_AT else Flag(0)
    abandoned = latest.status != CheckInStatus.COMPLETE and patient.silent_at is None and latest.step is not None
    silent = abandoned or blocked or patient.missed_in_a_row or patient.status in AWAY
    return Flag.RISK_ANSWER | (Flag.SILENT_AFTER_RISK if silent else 0)
