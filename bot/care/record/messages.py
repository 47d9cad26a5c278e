"""What patients send to their team."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import exists, select

from bot.care.clinic import Work
from bot.care.record import worklist
from bot.outcomes.flags import Flag
from bot.store.tables import AlertEvent, Patient, PatientMessage

SENT = {
    "text": "wrote",
    "edit": "changed a message to",
    "plan": "put in their safety plan",
    "location": "sent a location",
    "contact": "sent a contact card",
    "voice": "sent a voice message, which is not kept",
    "photo": "sent a picture, which is not kept",
    "file": "sent a file, which is not kept",
}
NOT_OPENED = ("voice", "photo", "file")


def keep(work: Work, patient: Patient, kind: str, text: str) -> None:
    work.session.add(PatientMessage(patient_id=patient.id, at=work.now, kind=kind, text=text or None))
    worklist.set_flags(patient, Flag(patient.flags) | Flag.UNREAD_MESSAGE)
    patient.unread_due_at = patient.unread_due_at or work.now + unread_limit(work)


def unread_limit(work: Work) -> timedelta:
    return timedelta(hours=work.settings.unread_after_hours)


def waiting_for_a_reader(work: Work, patient: Patient) -> Sequence[PatientMessage]:
    """Unread, and part of no incident. Oldest first."""
    in_an_incident = exists().where(AlertEvent.patient_message_id == PatientMessage.id)
    unread = (PatientMessage.patient_id == patient.id, PatientMessage.read_at.is_(None), ~in_an_incident)
    return work.session.scalars(select(PatientMessage).where(*unread).order_by(PatientMessage.id)).all()


def describe(message: PatientMessage) -> str:
    return f"The patient {SENT[message.kind]}" + (f": “{message.text}”" if message.text else ".")
