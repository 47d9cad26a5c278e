"""Enrolling a list of patients from a file."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path

from sqlalchemy import delete, insert, select

from bot import phones
from bot.access import accounts
from bot.care.alerting import alerts
from bot.care.clinic import Clinic, Work
from bot.care.fields import birth_dates
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.errors import Problem
from bot.exchange.imports import batches
from bot.exchange.imports.team_choice import TeamChoice
from bot.exchange.reading import references
from bot.exchange.reading.forms import find_form
from bot.exchange.reading.table import PATIENT_NAMES, Faults, Table, Warn, at_cell, open_table, plain_name
from bot.store.tables import Invite, Patient, PatientStatus

_NAMES: dict[str, tuple[str, ...]] = {
    "patient": PATIENT_NAMES,
    **{detail: (plain_name(detail),) for detail in patients.DETAILS},
    "name": ("name", "patientname", "fullname"),
    "phone": ("phone", "phonenumber", "telephone", "mobile"),
    "second_phone": ("secondphone", "phone2", "otherphone", "altphone", "alternatephone", "homephone"),
    "date_of_birth": ("dateofbirth", "dob", "birthdate"),
    "address": ("address", "homeaddress"),
    "emergency_contact": ("emergencycontact", "emergencycontactname", "nextofkin"),
    "emergency_phone": ("emergencyphone", "emergencycontactphone", "nextofkinphone"),
    "team": ("team", "careteam"),
    "timezone": ("timezone", "tz", "zone"),
    "day": ("day", "weekday", "dayofweek"),
    "time": ("time", "timeofday"),
    "interval": ("interval", "intervalweeks"),
}
_BLANKS = ("", "NA", "N/A", "n/a", "#N/A", "NULL")
_PAGE = 500
_FOR_THE_CARD = ("second_phone", "date_of_birth", "address", "emergency_contact", "emergency_phone")


@dataclass(frozen=True)
class RosterRow:
    line: int
    """As a spreadsheet numbers it."""
    reference: str
    details: dict[str, str]
    """By the names in `patients.DETAILS`. Blank cells are left out, so they clear nothing."""


class Outcome(StrEnum):
    ENROLLED = "enrolled"
    INVITED_AGAIN = "invited again"
    JOINED = "already joined"
    DISCHARGED = "discharged"


@dataclass(frozen=True)
class Enrolled:
    patient: str
    """The reference."""
    link: str | None
    """None for a patient who has joined or been discharged: they are left exactly as they are."""
    expires_at: datetime | None
    outcome: Outcome


def read_roster(
    path: Path,
    warn: Warn = lambda _: None,
    encoding: str | None = None,
    sheet: str | None = None,
    patient_column: str | None = None,
) -> list[RosterRow]:
    rows: dict[str, RosterRow] = {}
    faults, lookalikes = Faults(), references.Lookalikes()

    def fit(cells: Sequence[str]) -> int:
        return len(_columns(cells)) + bool(patient_column and plain_name(patient_column) in map(plain_name, cells))

    with open_table(path, fit, warn, encoding, sheet) as table:
        columns = _check_columns(table, patient_column, warn)
        for line, cells in table.unmerged_rows(lambda _: None, columns.values()):
            table.check_calculated(line, cells, columns.values())
            details = {name: cells[place] for name, place in columns.items() if cells[place] not in _BLANKS}
            details.pop("patient", None)
            for name in ("instrument", "alternate"):
                if name in details and (form := find_form(details[name])):
                    details[name] = form.id
            try:
                reference = patients.read_reference(cells[columns["patient"]])
                references.check_reference(reference)
                if doubt := lookalikes.meet(reference):
                    warn(f"Row {line}: {doubt}")
                patients.read_details({name: details[name] for name in details if name not in _FOR_THE_CARD})
                if reference in rows:
                    raise Problem(f"{reference} is also in row {rows[reference].line}.", "patient")
                rows[reference] = RosterRow(line, reference, details)
            except Problem as problem:
                faults.add(at_cell(line, table.header[columns.get(problem.field or "", columns["patient"])], problem))
    faults.raise_any()
    if not rows:
        raise Problem("The file has a header, but no patients.")
    _check_card_details(rows.values(), warn)
    return list(rows.values())


def _check_card_details(rows: Collection[RosterRow], warn: Warn) -> None:
    """One that cannot be read is left out, and does not keep anyone from being enrolled."""
    born = [row.details["date_of_birth"] for row in rows if "date_of_birth" in row.details]
    orders = [first for first in (True, False) if all(birth_dates(text, first) for text in born if birth_dates(text))]
    for row in rows:
        if len(orders) == 1 and (found := birth_dates(row.details.get("date_of_birth", ""), orders[0])):
            row.details["date_of_birth"] = found[0].isoformat()
        for name in (name for name in _FOR_THE_CARD if name in row.details):
            try:
                patients.read_details({name: row.details[name]})
            except Problem as problem:
                warn(f"Row {row.line}: {problem} It was left out.")
                del row.details[name]


def enrol_roster(
    clinic: Clinic,
    rows: Sequence[RosterRow],
    actor: str,
    team_ids: Collection[int] | None = None,
    warn: Warn = lambda _: None,
) -> list[Enrolled]:
    """All or nothing, in the file's order. `team_ids`, when given, are the only teams that may be touched."""
    team_ids = accounts.acting_as(clinic, actor).own_among(team_ids)
    with batches.only_import(clinic) as locks:
        with clinic.reading() as work:
            placing = TeamChoice(work, team_ids)
            known = _check_teams(work, rows, placing)
        for row in rows:
            if row.reference not in known and (doubt := placing.doubt_about(row.reference)):
                warn(f"Row {row.line}: {doubt}")
            country = (row.details.get("country") or clinic.settings.country or "").upper().replace("UK", "GB")
            for name in ("phone", "second_phone", "emergency_phone"):
                if doubt := phones.doubt_about(row.details.get(name), country or None):
                    warn(f"Row {row.line}: {doubt}")
        enrolment = _Enrolment(actor, placing, known)
        with batches.all_or_nothing(clinic, locks) as import_id:
            try:
                # New patients first: a tag undoes them even after a kill, which is not so of changed details.
                in_order = sorted(rows, key=lambda row: row.reference in known)
                batches.in_turns(clinic, in_order, lambda work, row: enrolment.enrol(work, row, import_id))
            except BaseException:
                batches.in_turns(clinic, enrolment.before.values(), _put_back)
                raise
    return [enrolment.results[row.reference] for row in rows]


@dataclass(frozen=True)
class _Before:
    patient_id: int
    details: dict[str, str]
    invites: list[dict[str, object]]


class _Enrolment:
    def __init__(self, actor: str, placing: TeamChoice, known: dict[str, int]) -> None:
        self._actor, self._placing, self._known = actor, placing, known
        self.results: dict[str, Enrolled] = {}
        self.before: dict[int, _Before] = {}

    def enrol(self, work: Work, row: RosterRow, import_id: int) -> None:
        patient = work.lock_patient(self._known[row.reference]) if row.reference in self._known else None
        if patient and (left := _left_alone(patient)):
            self.results[row.reference] = Enrolled(row.reference, None, None, left)
            return
        outcome = Outcome.INVITED_AGAIN if patient else Outcome.ENROLLED
        with _in_row(row):
            if patient:
                self._placing.check(row.reference, patient.team_id)
                self.before[patient.id] = _remember(work, patient)
                patients.update_patient(work, patient, row.details)
            else:
                team = self._placing.names[self._placing.team_id(row.details.get("team"))]
                patient = patients.add_patient(work, row.reference, row.details | {"team": team})
                patient.import_id = import_id
        work.audit(self._actor, "enrolled a patient", patient.id, f"import {import_id}, {outcome}")
        invitation = invites.invite(work, patient)
        self.results[row.reference] = Enrolled(row.reference, invitation.link, invitation.expires_at, outcome)


def _left_alone(patient: Patient) -> Outcome | None:
    """Someone who has joined may have chosen their own day and time, and a new link would let their chat be moved."""
    if patient.status == PatientStatus.DISCHARGED:
        return Outcome.DISCHARGED
    return Outcome.JOINED if patient.chat_id is not None or patient.consented_at else None


def _remember(work: Work, patient: Patient) -> _Before:
    details = patients.details_of(patient)
    links = work.session.execute(select(Invite.__table__).where(Invite.patient_id == patient.id)).mappings()
    texts = {name: "" if value is None else str(value) for name, value in details.items()}
    return _Before(patient.id, texts, [dict(link) for link in links])


def _put_back(work: Work, before: _Before) -> None:
    if patient := work.lock_patient(before.patient_id):
        # An alert that has gone to the new team stays there: a second move would only delay it.
        team = {"team": None} if alerts.unresolved_alerts(work, patient) else {}
        patients.update_patient(work, patient, before.details | team)
        work.session.execute(delete(Invite).where(Invite.patient_id == patient.id))
        if before.invites and not _left_alone(patient):
            work.session.execute(insert(Invite), before.invites)


def _columns(header: Sequence[str]) -> dict[str, int]:
    names = [plain_name(cell) for cell in header]
    found = {detail: [names.index(name) for name in choices if name in names] for detail, choices in _NAMES.items()}
    return {detail: places[0] for detail, places in found.items() if places}


def _check_columns(table: Table, named: str | None, warn: Warn) -> dict[str, int]:
    if (patient := references.patient_column(table, named, warn)) is None:
        message = f"The file needs a column called patient, for the references. {table.describe()}"
        raise Problem(f"{message} Name another with --patient-column.", "patient_column")
    columns = _columns(table.header) | {"patient": patient}
    for place in columns.values():
        table.column(table.header[place], "file")
    if unused := [name for place, name in enumerate(table.header) if name and place not in columns.values()]:
        warn(f"These columns were not used: {', '.join(unused)}. The known ones are: {', '.join(_NAMES)}.")
    return columns


def _check_teams(work: Work, rows: Sequence[RosterRow], placing: TeamChoice) -> dict[str, int]:
    """Returns the ids of those who are already there, by reference."""
    known: dict[str, int] = {}
    faults = Faults()
    for start in range(0, len(rows), _PAGE):
        page = rows[start : start + _PAGE]
        query = select(Patient.reference, Patient.id, Patient.team_id)
        query = query.where(Patient.reference.in_([row.reference for row in page]))
        found = {patient.reference: patient for patient in work.session.execute(query)}
        for row in page:
            try:
                with _in_row(row):
                    if patient := found.get(row.reference):
                        placing.check(row.reference, patient.team_id)
                        known[row.reference] = patient.id
                    if not patient or "team" in row.details:
                        placing.team_id(row.details.get("team"))
            except Problem as problem:
                faults.add(problem)
    faults.raise_any()
    return known


@contextmanager
def _in_row(row: RosterRow) -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        raise at_cell(row.line, problem.field or "patient", problem) from None
