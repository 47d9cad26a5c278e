"""What staff add to a patient's record."""

from sqlalchemy import select, update

from bot.care import fields
from bot.care.clinic import Work
from bot.care.record import history, worklist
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
    _, course = history.leading_course(work, patient)
    latest = course.changes[-1].reading.at if course.changes else None
    if from_latest and latest is None:
        raise Problem(f"{patient.reference} has no complete check-in to use as the baseline.", "from_latest")
    # One that is still waiting would otherwise move the baseline again, at the next check-in.
    resets = select(Note).where(Note.patient_id == patient.id, Note.kind == NoteKind.BASELINE_RESET)
    for waiting in work.session.scalars(resets.where(Note.at > latest) if latest else resets).all():
        waiting.kind = NoteKind.REPLACED_RESET
    note = add_note(work, patient, NoteKind.BASELINE_RESET, reason, author)
    if from_latest and latest:
        note.at, note.backdated_on = latest, work.now
    worklist.refresh(work, patient)


def mark_messages_read(work: Work, patient: Patient, up_to_id: int) -> None:
    """Only as far as the reader saw: one that came in since stays unread."""
    unread = (PatientMessage.patient_id == patient.id, PatientMessage.read_at.is_(None), PatientMessage.id <= up_to_id)
    work.session.execute(update(PatientMessage).where(*unread).values(read_at=work.now))
    worklist.refresh(work, patient)
