"""A file as rows of text, however it was saved."""

import csv
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import IO, Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from bot.errors import Problem
from bot.exchange.formulas import restore
from bot.exchange.reading import limits

DELIMITERS = ",;\t|"
_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
_DAMAGE = (BadZipFile, zlib.error, ParseError, EOFError, LookupError, ValueError, TypeError, RuntimeError, OSError)
_DAMAGED = "The file is not an .xlsx workbook that can be read. Save it again as .xlsx or CSV."

_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
UNCALCULATED = "=(no result)"
"""Stands for a formula that was saved without its result."""

Rows = Iterator[list[str]]
Merges = dict[tuple[int, int], int]
"""The last row of cells merged downwards, by their first row and their column's place."""


@dataclass(frozen=True)
class Sheet:
    """One way to read the file: a sheet of a workbook, or text split at one delimiter."""

    name: str | None
    rows: Callable[[], Rows]
    """From the top, blank ones included."""
    length: Callable[[], int]
    """Roughly how many rows there are, found quickly. It is never too high."""
    merges: Callable[[], Merges] = dict


def text_sheets(path: Path, encoding: str) -> list[Sheet]:
    def length(delimiter: str) -> int:
        return sum(any(row) for row in _split(path, encoding, delimiter))

    def rows(delimiter: str) -> Rows:
        for row in _split(path, encoding, delimiter):
            yield [cell if cell.isalnum() else restore(cell.strip(_PADDING)) for cell in row]

    return [Sheet(None, partial(rows, delimiter), partial(length, delimiter)) for delimiter in DELIMITERS]


def _split(path: Path, encoding: str, delimiter: str) -> Rows:
    number = 0
    with path.open(encoding=encoding, newline="") as file:
        try:
            lines = _lines(file)
            first = next(lines, "")
            # Excel hides this line, so it has no row number.
            declared = re.fullmatch(r'"?sep=."?\s*', first, re.IGNORECASE)
            for row in _records(lines if declared else chain([first], lines), delimiter):
                number += 1
                yield row
        except csv.Error:
            raise Problem(
                f"Row {number + 1} has a quotation mark that is not closed, or text after a closing one."
            ) from None
        except UnicodeError:
            raise Problem(
                f"The file is not {encoding} throughout. Save it as UTF-8, or use --encoding.", "encoding"
            ) from None


def _records(lines: Iterator[str], delimiter: str) -> Rows:
    record: list[str] = []

    def noted() -> Iterator[str]:
        for line in lines:
            record.append(line)
            yield line

    # Strictly, or a quote that is never closed would swallow the rows below it without a word.
    reader = csv.reader(noted(), delimiter=delimiter, strict=True, skipinitialspace=True)
    while True:
        try:
            for row in reader:
                record.clear()
                yield row
            return
        except csv.Error:
            # Many programs write tabs with no quoting, so a note may simply begin with a quotation.
            cells = record.pop().rstrip("\r\n").split(delimiter)
            if delimiter != "\t" or record or len(cells) < 2 or any(cell.count('"') % 2 for cell in cells):
                raise
            yield [match[1].replace('""', '"') if (match := _QUOTED.fullmatch(cell)) else cell for cell in cells]


def _lines(file: IO[str]) -> Iterator[str]:
    while line := file.readline(limits.LINE_CHARACTERS):
        if len(line) == limits.LINE_CHARACTERS:
            raise Problem(f"The file has a line of over {limits.LINE_CHARACTERS:,} characters, so is not a table.")
        yield line


@contextmanager
def workbook_sheets(path: Path) -> Iterator[list[Sheet]]:
    import openpyxl

    with ExitStack() as stack:
        with _reading_workbook():
            archive = stack.enter_context(ZipFile(path))
            _check_unpacked_size(archive)
            # Given a file rather than a name, it does not mind how the name ends.
            book = openpyxl.load_workbook(
                stack.enter_context(path.open("rb")), read_only=True, data_only=True, keep_links=False
            )
        stack.callback(book.close)
        yield [
            Sheet(
                sheet.title,
                partial(_sheet_rows, sheet),
                partial(_sheet_length, archive, sheet._worksheet_path),
                partial(_sheet_merges, archive, sheet._worksheet_path),
            )
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        ]


@contextmanager
def _reading_workbook() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except _DAMAGE:
        raise Problem(_DAMAGED) from None


def _check_unpacked_size(archive: ZipFile) -> None:
    """The sizes can be trusted: zipfile gives no more of a part than the archive declares."""
    parts = archive.infolist()
    whole = sum(part.file_size for part in parts)
    text = sum(part.file_size for part in parts if not part.filename.startswith(("xl/worksheets/", "xl/media/")))
    for size, limit, what in ((whole, limits.UNPACKED_BYTES, ""), (text, limits.UNPACKED_TEXT_BYTES, "'s text")):
        if size > limit:
            raise Problem(
                f"The workbook{what} unpacks to {size / limits.MB:,.0f} MB, and the limit is "
                f"{limit / limits.MB:,.0f} MB. Save the sheet as CSV, or split it."
            )


def _sheet_length(archive: ZipFile, part: str) -> int:
    """Rows that end in a value. Parsing them would take a hundred times as long."""
    with _reading_workbook(), archive.open(part) as file:
        blocks = iter(partial(file.read, limits.MB), b"")
        return sum(block.count(b"</v></c></row>") + block.count(b"</is></c></row>") for block in blocks)


def _sheet_merges(archive: ZipFile, part: str) -> Merges:
    """They are listed after the last row, too late for a reader that streams."""
    from openpyxl.utils import column_index_from_string

    merges: Merges = {}
    end = b""
    with _reading_workbook(), archive.open(part) as file:
        for block in iter(partial(file.read, limits.MB), b""):
            for column, first, last in _MERGED.findall(end + block):
                if int(last) > int(first) and len(merges) < limits.ROWS:
                    merges[int(first), column_index_from_string(column.decode()) - 1] = int(last)
            end = block[-64:]
    return merges


def _sheet_rows(sheet: Any) -> Rows:
    rows = _sheet_cells(sheet)
    while True:
        with _reading_workbook():
            if (row := next(rows, None)) is None:
                return
            texts = [_text(cell) for cell in row]
        yield texts


def _sheet_cells(sheet: Any) -> Iterator[Sequence[Any]]:
    """As `iter_rows`, which cannot tell a formula with no result from a blank, and trusts the size a sheet declares."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    book = sheet.parent
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        parse_cell = parser.parse_cell

        def parse_or_mark(element: Any) -> Any:
            cell = parse_cell(element)
            # A formula that gives "" has a result, of the type “str”.
            if cell["value"] is None and element.get("t") != "str" and element.find(FORMULA_TAG) is not None:
                cell["value"] = UNCALCULATED
            return cell

        parser.parse_cell = parse_or_mark
        done = 0
        for number, cells in parser.parse():
            yield from repeat((), number - done - 1)
            yield sheet._get_row(cells)
            done = number


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float() if value == int(value):
            # A reference such as 001017 is often the number 1017, shown with zeros.
            padded = cell.has_style and re.fullmatch("0+", cell.number_format)
            return str(int(value)).zfill(len(cell.number_format) if padded else 0)
        case datetime():
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value).strip(_PADDING)
