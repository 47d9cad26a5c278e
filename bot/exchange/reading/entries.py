"""A file of forms, row by row: checked and scored."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeVar, cast
from zoneinfo import ZoneInfo

from bot.conversation.summary import PGI_LEVELS
from bot.errors import Problem
from bot.exchange.reading import names
from bot.exchange.reading.answers import AnswerReader
from bot.exchange.reading.dates import Dates
from bot.exchange.reading.layout import ColumnSet, find_layout
from bot.exchange.reading.names import DATE, TOTAL
from bot.exchange.reading.notices import Notices
from bot.exchange.reading.numbers import BLANKS, Numbers
from bot.exchange.reading.options import CHOICES, Options
from bot.exchange.reading.table import Faults, Table, at_cell, open_table, plain_name
from bot.instruments import DEFAULT_INSTRUMENT, Instrument, Missing, all_instruments, get_instrument, score
from bot.store.tables import CheckInStatus, Source

T = TypeVar("T")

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
    listed = {plain_name(name) for name in (options.items or "").split(",")} - {""}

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
        self._table, self._options, self._zone, self._warn, self._to_store = table, options, zone, warn, to_store
        layout = find_layout(table, options, warn)
        self._sets, self._details, self._ours, self._waves = layout.sets, layout.details, layout.ours, layout.waves
        self._numbers = Numbers(options.missing_codes)
        self.answers = AnswerReader(table.header, self._numbers, options, warn)
        self._default = get_instrument(options.instrument or DEFAULT_INSTRUMENT)
        self._forms = {plain_name(text): f for f in all_instruments().values() for text in (f.name, f.id)}
        self._utc = {place for place, name in enumerate(table.header) if plain_name(name).endswith("utc")}
        self._texts = {name: self._details[name] for name in ("name", "team", "rater", "note") if name in self._details}

        dated = sorted({each.parts[DATE] for each in self._sets if DATE in each.parts})
        # The archive's dates are month first by its own rule.
        usual = "mdy" if any(plain_name(table.header[place]) == "interviewdate" for place in dated) else None
        self._dates = Dates(options.date_order, usual, lambda: (row[at] for _, row in table.rows() for at in dated))
        try:
            self._given = Dates(options.date_order, None, list).read(options.date, zone) if options.date else None
        except Problem as problem:
            raise Problem(f"--date: {problem}", "date") from None
        if to_store and "patient" not in self._details:
            message = f"No column of patient references was found. {table.describe()} Name it with --patient-column."
            raise Problem(message, "patient_column")
        if to_store and not (dated or self._given or self._ours):
            message = "Name it with --date-column, or give every row the same day with --date."
            raise Problem(f"No column of dates was found. {table.describe()} {message}", "date_column")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        rows = self._table.rows(self._warn)
        top = list(islice(rows, 2))
        while top and self._describes_columns(top[0][1]):
            self._warn(f"Row {top.pop(0)[0]} describes the columns, so was skipped.")
        return chain(top, rows)

    def entries(self, row: int, cells: list[str]) -> list[Entry]:
        reference = cells[self._details["patient"]] if "patient" in self._details else None
        if reference and reference.lower().rstrip(":") in _SUMMARIES and not self._ours:
            self._warn(f"Row {row} sums up the others, so was skipped.")
            return []
        stated = self._detail(row, cells, "instrument", self._instrument)
        sets = self._sets
        if self._ours and stated:
            sets = [each for each in sets if each.family in (None, stated.id)] or sets[:1]
        entries = [self._entry(row, cells, each, self._form(each, stated)) for each in sets]
        # With neither a patient nor an answer, it is a remark and not a row of data.
        return [entry for entry in entries if not entry.is_blank] or ([] if reference == "" else entries[:1])

    def _form(self, columns: ColumnSet, stated: Instrument | None) -> Instrument:
        if columns.family is None:
            return stated or self._default
        form = get_instrument(columns.family)
        return stated if stated and stated.scale == form.scale and len(self._sets) == len(self._waves) else form

    def _entry(self, row: int, cells: list[str], columns: ColumnSet, form: Instrument) -> Entry:
        answers = self.answers.read(row, cells, columns, form)
        file_total = self.answers.total(row, cells, columns, form)
        missing = cast(Missing | None, self._detail(row, cells, "filled", _rule) or self._options.missing)
        finished = not self._ours or self._detail(row, cells, "status", _status) == CheckInStatus.COMPLETE
        scored = score(form, answers, missing)
        total = (scored.total if answers else file_total) if finished else None
        if finished and answers and file_total is not None and total != file_total:
            self._totals_differ(row, columns, total, file_total)
        derived = None
        if form.derived and answers and total is not None:
            derived = score(form, answers, missing, form.derived).total
        elif form.derived:
            derived = self._number(row, cells, "derived_total", range(form.derived.scale.highest + 1))
        peaks = (form.safety_answer(answers), self._number(row, cells, "safety_peak", range(8)))
        patient = cells[self._details["patient"]] if "patient" in self._details else None
        return Entry(
            row=row,
            wave=columns.wave if len(self._waves) > 1 else "",
            patient=patient or None,
            instrument=form.id,
            when=self._when(row, cells, columns, needed=bool(answers or total is not None) and finished),
            answers=answers,
            total=total,
            derived_total=derived,
            missing=scored.missing,
            filled=scored.filled if finished else None,
            file_total=file_total,
            safety_peak=max((peak for peak in peaks if peak is not None), default=None),
            pgi=self._number(row, cells, "pgi", PGI_LEVELS) if columns.wave == self._waves[-1] else None,
            texts={name: cells[place] for name, place in self._texts.items() if cells[place]},
            exported=self._exported(row, cells) if self._ours and self._to_store else None,
        )

    def _totals_differ(self, row: int, columns: ColumnSet, total: int | None, file_total: int) -> None:
        said = f"Row {row}, column {self._table.header[columns.parts[TOTAL]]}: the file's total is {file_total}, but"
        if total is None:
            advice = "--missing zero or --missing prorate gives one."
            self._warn(f"{said} a domain is blank, so there is none. {advice}", "no total")
        else:
            self._warn(f"{said} the answers give {total}, which is used.", "totals differ")

    def _when(self, row: int, cells: list[str], columns: ColumnSet, needed: bool) -> date | datetime | None:
        try:
            found = self._date(row, cells, columns.parts.get(DATE))
            return found or (self._inferred_date(row, cells, columns) if needed else None)
        except Problem as problem:
            if self._to_store and needed:
                raise
            if needed and problem.field not in ("date", "wave_days"):
                self._warn(str(problem), "dates")
            return None

    def _inferred_date(self, row: int, cells: list[str], columns: ColumnSet) -> date | datetime:
        """From the first wave's date or --date, and how long after it this form came."""
        place = self._waves.index(columns.wave)
        start = (self._date(row, cells, self._sets[0].parts.get(DATE)) if place else None) or self._given
        if start is None or (place and DATE in columns.parts and not self._options.wave_days):
            column = self._table.header[columns.parts[DATE]] if DATE in columns.parts else "date"
            option = "--wave-days to space the waves" if start else "--date for rows that have none"
            raise at_cell(row, column, Problem(f"There is no date. Fill it in, or use {option}.", "date"))
        if not place:
            return start + timedelta(weeks=self._number(row, cells, "week", range(1000)) or 0)
        if self._options.wave_days:
            return start + timedelta(days=place * int(self._options.wave_days))
        if (week := _week(columns.wave)) is not None and (first := _week(self._waves[0])) is not None:
            return start + timedelta(weeks=week - first)
        message = (
            f"Row {row}: wave {columns.wave} has no column of dates. Say how far apart waves are with --wave-days."
        )
        raise Problem(message, "wave_days")

    def _date(self, row: int, cells: list[str], place: int | None) -> date | datetime | None:
        if place is None or self._numbers.is_missing(cells[place]):
            return None
        zone: tzinfo = UTC if place in self._utc else self._zone
        try:
            found = self._dates.read(cells[place], zone)
        except Problem as problem:
            raise at_cell(row, self._table.header[place], problem) from None
        # Our own columns always hold a time, even when it is midnight.
        return _moment(found, zone) if self._ours else found

    def _exported(self, row: int, cells: list[str]) -> Exported:
        def resets(text: str) -> tuple[datetime, ...]:
            return tuple(_moment(self._dates.read(word, UTC), UTC) for word in text.split())

        started_at = self._date(row, cells, self._details["started_at"])
        if started_at is None:
            raise at_cell(row, self._table.header[self._details["started_at"]], Problem("There is no date."))
        return Exported(
            _moment(started_at, UTC),
            self._detail(row, cells, "source", lambda text: _one_of(text, list(Source))) or Source.IMPORT.value,
            self._detail(row, cells, "wording_id", str),
            self._detail(row, cells, "baseline_reset_at", resets) or (),
        )

    def _detail(self, row: int, cells: list[str], name: str, read: Callable[[str], T]) -> T | None:
        place = self._details.get(name)
        if place is None or cells[place].lower() in BLANKS:
            return None
        try:
            return read(cells[place])
        except Problem as problem:
            raise at_cell(row, self._table.header[place], problem) from None

    def _number(self, row: int, cells: list[str], name: str, allowed: range) -> int | None:
        def read(text: str) -> int | None:
            if (number := self._numbers.read(text)) is not None and number not in allowed:
                raise Problem(f"{number} is not from {allowed[0]} to {allowed[-1]}.")
            return number

        return self._detail(row, cells, name, read)

    def _instrument(self, text: str) -> Instrument | None:
        form = all_instruments().get(text) or self._forms.get(plain_name(text))
        if form or self._options.instrument:
            return form
        raise Problem(f"“{text[:40]}” is not one of {', '.join(all_instruments())}. Use --instrument.", "instrument")

    def _describes_columns(self, cells: list[str]) -> bool:
        """The archive's downloads, and survey tools, put the questions under the header."""
        texts = [cells[place] for each in self._sets for key, place in each.parts.items() if key != DATE]
        wordy = all(re.search(r"[^\W\d_]{3}", text) and not self._numbers.is_missing(text) for text in texts)
        # A row of labelled answers begins with the same few numbers; a row of questions has words or many.
        openings = {text.split()[0] for text in texts} if wordy else set()
        return wordy and len(set(texts)) == len(texts) > 1 and (len(openings) > 8 or self.answers.none_readable(texts))


def _moment(found: date | datetime, zone: tzinfo) -> datetime:
    return found if isinstance(found, datetime) else datetime(found.year, found.month, found.day, tzinfo=zone)


def _week(wave: str) -> int | None:
    match = re.fullmatch(r"(?:week|wk)(\d{1,3})|(\d{1,3})(?:weeks?|wks?)", wave)
    return int(match[1] or match[2]) if match else 0 if wave in ("", "baseline", "bl") else None


def _one_of(text: str, choices: Sequence[str]) -> str:
    if text.lower() not in choices:
        raise Problem(f"“{text[:40]}” is not one of {', '.join(choices)}.")
    return text.lower()


def _status(text: str) -> str:
    return _one_of(text, list(CheckInStatus))


def _rule(text: str) -> str:
    return _one_of(text, CHOICES["missing"])
