"""What staff add to a patient's record."""

from sqlalchemy import update

from bot.care import fields, standing
from bot.care.clinic import Work
from bot.errors import Problem
from bot.store.tables import Note, NoteKind, Patient, PatientMessage


def add_note(work: Work, patient: Patient, kind: NoteKind, text: str, author: str) -> Note:
    note = Note(
        patient_id=patient.id, at=work.now, kind=kind, text=fields.free_text(text, "text", "note"), author=author
    )
    work.session.add(note)
    return note


def reset_baseline(work: Work, patient: Patient, reason: str, author: str, from_latest: bool = False) -> None:
    """The next complete check-in becomes the baseline or, with `from_latest`, the one before it does."""
    reason = fields.free_text(reason, "reason", "reason")
    if from_latest and patient.last_checkin_at is None:
        raise Problem(f"{patient.reference} has no complete check-in to use as the baseline.", "from_latest")
    note = add_note(work, patient, NoteKind.BASELINE_RESET, reason, author)
    if from_latest and patient.last_checkin_at:
        note.at = patient.last_checkin_at
    standing.refresh(work, patient)


def mark_messages_read(work: Work, patient: Patient, up_to_id: int) -> None:
    """Only as far as the reader saw: one that came in since stays unread."""
    unread = (PatientMessage.patient_id == patient.id, PatientMessage.read_at.is_(None), PatientMessage.id <= up_to_id)
    work.session.execute(update(PatientMessage).where(*unread).values(read_at=work.now))
    standing.refresh(work, patient)
