"""Finds the table in a file: its delimiter or sheet, and its header."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bot.errors import Problem
from bot.exchange.reading import limits
from bot.exchange.reading.encoding import find_encoding
from bot.exchange.reading.sheets import UNCALCULATED, Sheet, text_sheets, workbook_sheets

HEADER_WITHIN = 30
"""How many rows that are not blank are searched for the header."""
PROBLEMS_SHOWN = 10
# A row with no letter or digit is blank, or a ruled line.
_WORD = re.compile(r"[^\W_]")
# A bracket that says how to fill a column in is no part of its name. One such as “(week 4)” is.
_HINT = re.compile(
    r"[(\[]\s*(?:(?:range\s*)?[01]\s*(?:[-–]|to)\s*\d{1,3}|(?:/|max\w*\.?|out of)\s*\d{1,3}|[dmyhs]{1,4}"
    r"(?:[-/.: ]+[dmyhs]{1,4})+|optional|required|raw|calculated|points)\s*[)\]]\W*$"
)

Warn = Callable[[str], object]
Fit = Callable[[Sequence[str]], int]
"""How many of a row's cells are the names of columns that are wanted."""

# As `plain_name` gives them, best first.
PATIENT_NAMES = (
    *("patient", "patientid", "patientref", "patientreference", "patientcode", "patientnumber", "patientno"),
    *("reference", "ref", "srcsubjectid", "recordid", "usubjid", "subjid", "subjectid", "participantid", "clientid"),
    *("subject", "participant", "mrn", "pid", "ptid", "id", "record", "studyid", "subjectkey"),
)


def plain_name(header: str) -> str:
    """Without letter case, spacing or punctuation, but for a _ between two numbers: `QIDS 16 - 1` is `qids16_1`."""
    words = re.findall(r"[^\W\d_]+|\d+", _HINT.sub("", unicodedata.normalize("NFKC", header[:200]).casefold()))
    return re.sub(r"(?<=\D)_|_(?=\D)", "", "_".join(words))


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: list[str]
    header_row: int
    length: int

    def rows(self, warn: Warn = lambda _: None) -> Iterator[tuple[int, list[str]]]:
        """Each with its number as a spreadsheet shows it, and as wide as the header. It can be read again."""
        width, count = len(self.header), 0
        named = max(place for place, name in enumerate(self.header, 1) if name)
        for number, cells in islice(enumerate(self.sheet.rows(), 1), self.header_row, None):
            if not any(map(_WORD.search, cells)) or cells == self.header:
                continue
            if (count := count + 1) > limits.ROWS:
                raise limits.too_many_rows()
            # A workbook leaves out empty cells. In text, the wrong number means that values may have slipped.
            if self.sheet.name is None and any(cells[width:]):
                raise Problem(
                    f"Row {number} has {len(cells)} cells, but the header has {width}. "
                    "A value that holds the delimiter needs quotation marks round it."
                )
            if self.sheet.name is None and len(cells) < named:
                warn(f"Row {number} stops after {len(cells)} of {named} columns. The rest were taken as blank.")
            yield number, cells + [""] * (width - len(cells))

    def unmerged_rows(self, warn: Warn, places: Collection[int]) -> Iterator[tuple[int, list[str]]]:
        """In these columns, a cell that is merged over several rows belongs to each."""
        merges, above = self.sheet.merges(), dict[int, tuple[int, str]]()
        for number, cells in self.rows(warn):
            for place in places if merges else ():
                if last := merges.get((number, place)):
                    above[place] = last, cells[place]
                elif place in above and number <= above[place][0]:
                    cells[place] = above[place][1]
            yield number, cells

    def check_calculated(self, row: int, cells: list[str], used: Collection[int]) -> None:
        for place in sorted(used) if UNCALCULATED in cells else ():
            if cells[place] == UNCALCULATED:
                from openpyxl.utils import get_column_letter

                fault = f"Cell {get_column_letter(place + 1)}{row} is a formula that was saved without its result."
                raise at_cell(row, self.header[place], Problem(f"{fault} Open it in a spreadsheet, and save it again."))

    def column(self, name: str, field: str) -> int:
        """The one that the user named."""
        for same in (str.strip, plain_name):
            places = [place for place, header in enumerate(self.header) if same(header) == same(name) != ""]
            if len(places) > 1:
                raise Problem(f"The file has {len(places)} columns called “{name}”. Rename all but one.", field)
            if places:
                return places[0]
        raise Problem(f"The file has no column “{name}”. {self.describe()}", field)

    def describe(self) -> str:
        names = [name[:30] for name in self.header if name]
        return f"Row {self.header_row} has: {', '.join(names[:12])}{', …' if len(names) > 12 else '.'}"


class Faults:
    """Gathers what is wrong with a file, so that one run shows several things to mend."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

    def add(self, problem: Problem) -> None:
        self._problems.append(problem)
        if len(self._problems) >= PROBLEMS_SHOWN:
            self.raise_any("The rest of the file was not checked.")

    def raise_any(self, *last_words: str) -> None:
        if self._problems:
            raise Problem("\n".join([*map(str, self._problems), *last_words]), self._problems[0].field)


def at_cell(row: int, column: str, problem: Problem) -> Problem:
    return Problem(f"Row {row}, column {column}: {problem}", problem.field)


class _Header(NamedTuple):
    fit: int
    width: int
    row: int
    cells: list[str]
    has_rows: bool

    def rank(self, in_workbook: bool) -> tuple[int, int]:
        """An empty template may fit better than the sheet that was filled in."""
        return (min(self.fit, 2) * self.has_rows, self.fit) if in_workbook else (self.fit, self.width)


@contextmanager
def open_table(
    path: Path, fit: Fit, warn: Warn, encoding: str | None = None, sheet: str | None = None
) -> Iterator[Table]:
    with ExitStack() as stack:
        if _is_workbook(path):
            sheets = _named(stack.enter_context(workbook_sheets(path)), sheet)
        else:
            sheets = text_sheets(path, find_encoding(path, encoding, warn))
        found = [(top, each) for each in sheets if (top := _find_header(each, fit))]
        if not found:
            # Reading it for real says why, if there is more to say than this.
            for each in sheets[:1]:
                any(map(any, each.rows()))
            raise Problem("The file is empty.")
        top, chosen = max(found, key=lambda pair: pair[0].rank(in_workbook=pair[1].name is not None))
        for header, other in found:
            if other.name and other is not chosen and header.has_rows and (header.fit or header.width > 1):
                warn(f"Only the sheet “{chosen.name}” was read. For “{other.name}”, use --sheet.")
        length = chosen.length()
        if length > limits.ROWS + HEADER_WITHIN:
            raise limits.too_many_rows()
        yield Table(chosen, top.cells, top.row, length)


def _is_workbook(path: Path) -> bool:
    """By what is in it, since names mislead. Refuses what is neither a workbook nor text."""
    if not path.is_file():
        raise Problem(f"{path} is not an ordinary file." if path.exists() else f"There is no file {path}.")
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise Problem(
            f"The file is {size / limits.MB:,.1f} MB, and the limit is {limits.FILE_BYTES / limits.MB:,.0f} MB. "
            "Split it into smaller files."
        )
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise Problem("This is an old .xls workbook, or one with a password. Save it as .xlsx or CSV, with none.")
    if re.match(rb'\s*(\[\s*[{\]]|\{\s*"|%PDF|<[?!h])', start):
        raise Problem("This is JSON, PDF or markup, not a table. CSV, TSV and .xlsx can be read.")
    return start.startswith(b"PK\x03\x04")


def _named(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    chosen = [sheet for sheet in sheets if name is None or str(sheet.name).casefold() == name.strip().casefold()]
    if name is not None and not chosen:
        names = ", ".join(str(sheet.name) for sheet in sheets)
        raise Problem(f"There is no sheet “{name}”. The sheets are: {names}.", "sheet")
    return chosen


def _find_header(sheet: Sheet, fit: Fit) -> _Header | None:
    """The row that fits best."""
    top: list[tuple[int, list[str]]] = []
    # Split at the wrong delimiter, a good file can seem broken. A real fault is met again when it is read.
    with suppress(Problem):
        top.extend(islice(((n, row) for n, row in enumerate(sheet.rows(), 1) if any(row)), HEADER_WITHIN + 1))
    candidates = (_Header(fit(row), len(row), n, row, n < top[-1][0]) for n, row in top[:HEADER_WITHIN])
    return max(candidates, key=lambda found: (found.fit, min(sum(map(bool, found.cells)), 2)), default=None)
