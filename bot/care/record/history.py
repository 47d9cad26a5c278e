"""A patient's totals over time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol

from sqlalchemy import bindparam, select

from bot.care.clinic import Work
from bot.instruments import Instrument, Scale, all_instruments, get_instrument
from bot.outcomes.change import Change, Reading, track
from bot.settings import Settings
from bot.store.tables import CheckIn, Note, NoteKind, Patient


class Series(NamedTuple):
    """Totals that share a baseline. A clinician's rating is never mixed with a self-report."""

    scale: str
    rated_by: str


class Totalled(Protocol):
    """A check-in, or just these columns of one."""

    @property
    def id(self) -> int: ...
    @property
    def instrument(self) -> str: ...
    @property
    def completed_at(self) -> datetime | None: ...
    @property
    def total(self) -> int | None: ...
    @property
    def derived_total(self) -> int | None: ...


TOTALLED = (CheckIn.id, CheckIn.instrument, CheckIn.completed_at, CheckIn.total, CheckIn.derived_total)

_CHECKINS = select(*TOTALLED).where(CheckIn.patient_id == bindparam("patient"))
_RESETS = select(Note.at).where(Note.patient_id == bindparam("patient"), Note.kind == NoteKind.BASELINE_RESET)


@dataclass(frozen=True)
class Course:
    scale: Scale
    changes: list[Change]
    reset_pending: bool = False
    """The baseline has been reset, and the next total will be the new one."""

    def of_checkin(self, checkin_id: int) -> Change | None:
        return next((change for change in reversed(self.changes) if change.reading.checkin_id == checkin_id), None)


def series_of(form: Instrument) -> Series:
    return Series(form.scale.id, form.rated_by)


def scale_in_force(settings: Settings, scale: Scale) -> Scale:
    if scale.id == "qids" and scale.remission != settings.remission_cutoff:
        return scale.model_copy(update={"remission": settings.remission_cutoff})
    return scale


def courses_from(settings: Settings, checkins: Iterable[Totalled], resets: Sequence[datetime]) -> dict[Series, Course]:
    """An IDS-SR counts twice: in its own series, and by its derived total in the QIDS self-report's."""
    readings: dict[Series, list[Reading]] = defaultdict(list)
    scales: dict[Series, Scale] = {}
    for checkin in checkins:
        # A clinic's own instrument may have been taken away since. That must not cost the rest of the history.
        if (form := all_instruments().get(checkin.instrument)) is None:
            continue
        for scoring, total in zip(form.scorings, (checkin.total, checkin.derived_total), strict=False):
            if total is not None and checkin.completed_at:
                series = Series(scoring.scale.id, form.rated_by)
                scales[series] = scoring.scale
                readings[series].append(Reading(checkin.completed_at, total, checkin.id))
    scales = {series: scale_in_force(settings, scale) for series, scale in scales.items()}
    return {series: _course(scale, readings[series], resets) for series, scale in scales.items()}


def courses(work: Work, patient_id: int) -> dict[Series, Course]:
    whose = {"patient": patient_id}
    checkins = work.session.execute(_CHECKINS, whose).all()
    return courses_from(work.settings, checkins, work.session.scalars(_RESETS, whose).all())


def course(work: Work, patient_id: int, instrument: str) -> Course:
    """The series that this instrument's own total belongs to."""
    form = get_instrument(instrument)
    return courses(work, patient_id).get(series_of(form)) or Course(scale_in_force(work.settings, form.scale), [])


def leading(settings: Settings, found: Mapping[Series, Course], instrument: str) -> tuple[Instrument, Course]:
    """The series that staff judge by, and a form that names it: this instrument's or, while it is empty, the latest."""
    usual = get_instrument(instrument)
    if own := found.get(series_of(usual)):
        return usual, own
    others = [(form, found[series_of(form)]) for form in all_instruments().values() if series_of(form) in found]
    nothing = usual, Course(scale_in_force(settings, usual.scale), [])
    return max(others, key=lambda other: other[1].changes[-1].reading.at, default=nothing)


def leading_course(work: Work, patient: Patient) -> tuple[Instrument, Course]:
    return leading(work.settings, courses(work, patient.id), patient.instrument)


def series_name(form: Instrument) -> str:
    return form.scale.name if form.rated_by == "patient" else f"clinician-rated {form.scale.name}"


def _course(scale: Scale, readings: Iterable[Reading], resets: Sequence[datetime]) -> Course:
    changes = track(readings, scale, resets)
    return Course(scale, changes, any(reset > changes[-1].reading.at for reset in resets))
