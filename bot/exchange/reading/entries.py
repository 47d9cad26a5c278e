"""A file of forms, row by row: checked and scored."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import chain, islice, takewhile
from pathlib import Path
from typing import NamedTuple, cast
from zoneinfo import ZoneInfo

from bot.conversation.summary import PGI_LEVELS
from bot.errors import Problem
from bot.exchange.reading import header_checks, names
from bot.exchange.reading.answers import AnswerReader
from bot.exchange.reading.cells import Details
from bot.exchange.reading.column_sets import ColumnSet
from bot.exchange.reading.forms import names_no_rater, read_form
from bot.exchange.reading.layout import find_layout
from bot.exchange.reading.names import DATE, TOTAL
from bot.exchange.reading.notices import Notices
from bot.exchange.reading.numbers import Numbers
from bot.exchange.reading.options import CHOICES, Options
from bot.exchange.reading.references import Lookalikes, check_reference
from bot.exchange.reading.table import Faults, Table, at_cell, open_table, plain_name
from bot.exchange.reading.timing import Timing, When, moment
from bot.instruments import DEFAULT_INSTRUMENT, Answers, Instrument, Missing, get_instrument, score
from bot.store.tables import CheckInStatus, Source

Progress = Callable[[str, int, int], object]
"""Is told the stage, how many rows of it are done, and about how many there are."""
REPORT_EVERY = 1000
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average", "median")


class Exported(NamedTuple):
    """What only our own exports say."""

    started_at: datetime
    source: str
    wording_id: str | None
    resets: tuple[datetime, ...]


class Entry(NamedTuple):
    row: int
    wave: str
    patient: str | None
    instrument: str
    when: date | datetime | None
    answers: dict[str, int]
    total: int | None
    derived_total: int | None
    missing: tuple[str, ...]
    filled: str | None
    file_total: int | None
    safety_peak: int | None
    pgi: int | None
    texts: dict[str, str]
    """Those of name, team, rater and note that are filled in."""
    exported: Exported | None
    when_inferred: bool

    @property
    def is_blank(self) -> bool:
        return not (self.answers or self.total is not None or self.exported)


def read_entries(
    path: Path, options: Options, zone: str, warn: Notices, progress: Progress | None = None, to_store: bool = False
) -> Iterator[Entry]:
    """Trust none until the last is read: a fault late in the file is raised at the end.

    With `to_store`, every form needs a patient and a date. Without, a date that cannot be read is only a warning.
    """
    options = options.checked()
    listed = {plain_name(name) for name in f"{options.items or ''},{options.patient_column or ''}".split(",")} - {""}

    def fit(cells: Sequence[str]) -> int:
        return names.header_fit(cells) + len(listed.intersection(map(plain_name, cells)))

    with open_table(path, fit, warn, options.encoding, options.sheet) as table:
        reader = _Reader(table, options, ZoneInfo(options.timezone or zone), warn, to_store)
        faults, count = Faults(), 0
        for count, (row, cells) in enumerate(reader.rows(), 1):
            if progress and count % REPORT_EVERY == 1:
                progress("Checking", count - 1, max(table.length, count))
            try:
                entries = reader.entries(row, cells)
            except Problem as problem:
                # One option settles these for the whole file, so once is enough.
                if problem.field in ("coding", "date_order", "wave_days"):
                    raise
                faults.add(problem)
            else:
                yield from entries
        faults.raise_any()
        reader.answers.check_coding()
        if not count:
            warn("The file has a header, but no rows.")
        if progress:
            progress("Checking", count, count)


class _Reader:
    def __init__(self, table: Table, options: Options, zone: ZoneInfo, warn: Notices, to_store: bool) -> None:
        self._table, self._options, self._warn, self._to_store = table, options, warn, to_store
        layout = find_layout(table, options, warn)
        self._sets, self._places, self._ours, self._waves = layout.sets, layout.details, layout.ours, layout.waves
        self._used = layout.used
        self._scales = Counter(get_instrument(id).scale.id for id in {each.family for each in self._sets} if id)
        self._numbers = Numbers(options.missing_codes)
        self.answers = AnswerReader(table.header, self._numbers, options, warn)
        self._default = get_instrument(options.instrument or DEFAULT_INSTRUMENT)
        self._details = Details(table.header, self._places, self._numbers)
        self._timing = Timing(table, layout, self._numbers, options, zone, warn)
        self._texts = {name: self._places[name] for name in ("name", "team", "rater", "note") if name in self._places}
        self._lookalikes = Lookalikes()
        self._covers: dict[tuple[int, str], bool] = {}
        if to_store and "patient" not in self._places:
            message = f"No column of patient references was found. {table.describe()} Name it with --patient-column."
            raise Problem(message, "patient_column")
        if to_store and not (self._timing.columns or self._timing.given or self._ours):
            message = "Name it with --date-column, or give every row the same day with --date."
            raise Problem(f"No column of dates was found. {table.describe()} {message}", "date_column")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        shared = [self._places[name] for name in ("patient", "name", "team", "instrument") if name in self._places]
        rows = self._table.unmerged_rows(self._warn, [*shared, *self._timing.columns])
        top = list(islice(rows, 3))
        # With nothing below them to describe, they are answers given in words.
        wordy = list(takewhile(lambda row: self._describes_columns(row[1]), top))
        skipped = wordy if len(wordy) < len(top) else []
        for row, _ in skipped:
            self._warn(f"Row {row} describes the columns, so was skipped.")
        return chain(top[len(skipped) :], rows)

    def entries(self, row: int, cells: list[str]) -> list[Entry]:
        reference = cells[self._places["patient"]] if "patient" in self._places else None
        if reference and reference.lower().rstrip(":") in _SUMMARIES and not self._ours:
            self._warn(f"Row {row} sums up the others, so was skipped.")
            return []
        self._table.check_calculated(row, cells, self._used)
        stated = self._details.read(row, cells, "instrument", self._instrument)
        sets = self._sets
        if self._ours and stated:
            sets = [each for each in sets if each.family in (None, stated.id)] or sets[:1]
        entries = [self._entry(row, cells, each, self._form(each, stated)) for each in sets]
        if filled := [entry for entry in entries if not entry.is_blank]:
            self._check_form(row, stated)
            self._check_reference(row, reference)
        # With neither a patient nor an answer, it is a remark and not a row of data.
        return filled or ([] if reference == "" else entries[:1])

    def _check_form(self, row: int, stated: Instrument | None) -> None:
        if "instrument" not in self._places or (stated and self._ours):
            return
        column = self._table.header[self._places["instrument"]]
        if stated and all(self._form(each, stated).scale != stated.scale for each in self._sets):
            raise at_cell(row, column, Problem(f"It says {stated.name}, but the columns are named for another form."))
        if not (stated or self._options.instrument or all(each.family for each in self._sets)):
            advice = "Fill it in, or name the form of such rows with --instrument."
            if any(header_checks.longer_form(each, self._default, self._table) for each in self._sets):
                raise at_cell(row, column, Problem(f"No form is named. {advice}", "instrument"))
            self._warn(f"Row {row}, column {column}: no form is named, so {self._default.name} was used. {advice}")

    def _check_reference(self, row: int, reference: str | None) -> None:
        if not reference or self._ours:
            return
        try:
            check_reference(reference)
        except Problem as problem:
            located = at_cell(row, self._table.header[self._places["patient"]], problem)
            if self._to_store:
                raise located from None
            self._warn(str(located), "references")
        if doubt := self._lookalikes.meet(reference):
            self._warn(f"Row {row}: {doubt}", "lookalikes")

    def _form(self, columns: ColumnSet, stated: Instrument | None) -> Instrument:
        if columns.family is None:
            return stated or self._default
        form = get_instrument(columns.family)
        # Where both the patient's and the clinician's form have columns, the names say which is which.
        return stated if stated and stated.scale == form.scale and self._scales[form.scale.id] == 1 else form

    def _entry(self, row: int, cells: list[str], columns: ColumnSet, form: Instrument) -> Entry:
        answers = self.answers.read(row, cells, columns, form)
        file_total = self.answers.total(row, cells, columns, form)
        filled = self._details.read(row, cells, "filled", _rule)
        kept = not filled and self._keeps_own_total(columns, form, answers, file_total)
        missing = None if kept else cast(Missing | None, filled or self._options.missing)
        finished = not self._ours or self._details.read(row, cells, "status", _status) == CheckInStatus.COMPLETE
        scored = score(form, answers, missing)
        total = (scored.total if answers and not kept else file_total) if finished else None
        if finished and answers and file_total is not None and total != file_total:
            self._totals_differ(row, columns, total, file_total)
        derived = None
        if form.derived and answers and total is not None:
            derived = score(form, answers, missing, form.derived).total
        if form.derived and (kept or not answers or total is None) and derived is None:
            derived = self._details.number(row, cells, "derived_total", range(form.derived.scale.highest + 1))
        peaks = (form.safety_answer(answers), self._details.number(row, cells, "safety_peak", range(8)))
        patient = cells[self._places["patient"]] if "patient" in self._places else None
        when, inferred = self._when(row, cells, columns, needed=bool(answers or total is not None) and finished)
        return Entry(
            row=row,
            wave=columns.wave if len(self._waves) > 1 else "",
            patient=patient or None,
            instrument=form.id,
            when=when,
            answers=answers,
            total=total,
            derived_total=derived,
            missing=scored.missing,
            filled=scored.filled if finished else None,
            file_total=file_total,
            safety_peak=form.gravest(*peaks),
            pgi=self._details.number(row, cells, "pgi", PGI_LEVELS) if columns.wave == self._waves[-1] else None,
            texts={name: cells[place] for name, place in self._texts.items() if cells[place]},
            exported=self._exported(row, cells) if self._ours and self._to_store else None,
            when_inferred=inferred,
        )

    def _keeps_own_total(self, columns: ColumnSet, form: Instrument, answers: Answers, file_total: int | None) -> bool:
        """Where only some items were copied from the form, filling in the rest would give a far lower total."""
        if TOTAL not in columns.parts:
            return False
        if (id(columns), form.id) not in self._covers:
            self._covers[id(columns), form.id] = columns.covers(form)
        if not self._covers[id(columns), form.id]:
            return True
        if file_total is None:
            return False
        return score(form, answers).total is None if self._ours else list(answers) == [form.safety_item]

    def _totals_differ(self, row: int, columns: ColumnSet, total: int | None, file_total: int) -> None:
        said = f"Row {row}, column {self._table.header[columns.parts[TOTAL]]}: the file's total is {file_total}, but"
        if total is None:
            advice = "--missing zero or --missing prorate gives one."
            self._warn(f"{said} a domain is blank, so there is none. {advice}", "no total")
        else:
            self._warn(f"{said} the answers give {total}, which is used.", "totals differ")

    def _when(self, row: int, cells: list[str], columns: ColumnSet, needed: bool) -> tuple[When | None, bool]:
        """And whether it was inferred."""
        try:
            found = self._timing.stated(row, cells, columns)
            return (found, False) if found or not needed else (self._timing.inferred(row, cells, columns), True)
        except Problem as problem:
            if self._to_store and needed:
                raise
            if needed and problem.field not in ("date", "wave_days"):
                self._warn(str(problem), "dates")
            return None, False

    def _exported(self, row: int, cells: list[str]) -> Exported:
        def resets(text: str) -> tuple[datetime, ...]:
            return tuple(moment(self._timing.dates.read(word, UTC), UTC) for word in text.split())

        started_at = self._timing.in_cell(row, cells, self._places["started_at"])
        if started_at is None:
            raise at_cell(row, self._table.header[self._places["started_at"]], Problem("There is no date."))
        return Exported(
            moment(started_at, UTC),
            self._details.read(row, cells, "source", lambda text: _one_of(text, list(Source))) or Source.IMPORT.value,
            self._details.read(row, cells, "wording_id", str),
            self._details.read(row, cells, "baseline_reset_at", resets) or (),
        )

    def _instrument(self, text: str) -> Instrument:
        form = read_form(text)
        if names_no_rater(text):
            known = (get_instrument(each.family) if each.family else self._default for each in self._sets)
            return next((each for each in known if each.scale == form.scale), form)
        return form

    def _describes_columns(self, cells: list[str]) -> bool:
        """The archive's downloads, and survey tools, put the questions under the header."""
        if self._timing.has_a_date(cells):
            return False
        texts = [cells[place] for each in self._sets for key, place in each.parts.items() if key != DATE]
        wordy = all(re.search(r"[^\W\d_]{3}", text) and not self._numbers.is_missing(text) for text in texts)
        # A row of labelled answers begins with the same few numbers; a row of questions has words or many.
        openings = {text.split()[0] for text in texts} if wordy else set()
        return wordy and len(set(texts)) == len(texts) > 1 and (len(openings) > 8 or self.answers.none_readable(texts))


def _one_of(text: str, choices: Sequence[str]) -> str:
    if text.lower() not in choices:
        raise Problem(f"“{text[:40]}” is not one of {', '.join(choices)}.")
    return text.lower()


def _status(text: str) -> str:
    return _one_of(text, list(CheckInStatus))


def _rule(text: str) -> str:
    return _one_of(text, CHOICES["missing"])
