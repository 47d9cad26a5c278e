"""A file as rows of text, however it was saved."""

import csv
import re
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import chain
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

Rows = Iterator[list[str]]


@dataclass(frozen=True)
class Sheet:
    """One way to read the file: a sheet of a workbook, or text split at one delimiter."""

    name: str | None
    rows: Callable[[], Rows]
    """From the top, blank ones included."""
    length: Callable[[], int]
    """Roughly how many rows there are, found quickly. It is never too high."""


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
            # Strictly, or a quote that is never closed would swallow the rows below it without a word.
            reader = csv.reader(
                lines if declared else chain([first], lines), delimiter=delimiter, strict=True, skipinitialspace=True
            )
            for row in reader:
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
            Sheet(sheet.title, partial(_sheet_rows, sheet), partial(_sheet_length, archive, sheet._worksheet_path))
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


def _sheet_rows(sheet: Any) -> Rows:
    # Many programs declare the wrong size, and rows beyond it would be lost.
    sheet.reset_dimensions()
    rows = sheet.iter_rows()
    while True:
        with _reading_workbook():
            if (row := next(rows, None)) is None:
                return
            texts = [_text(cell) for cell in row]
        yield texts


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
