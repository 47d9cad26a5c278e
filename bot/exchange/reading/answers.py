"""One form's answers and total, from a row's cells."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bot.errors import Problem
from bot.exchange.reading.column_sets import ColumnSet
from bot.exchange.reading.names import DIRECTIONS, TOTAL
from bot.exchange.reading.notices import Notices
from bot.exchange.reading.numbers import Numbers
from bot.exchange.reading.options import Options
from bot.exchange.reading.table import at_cell
from bot.instruments import Instrument, all_instruments

UNCHANGED = 0
FORMS_WITHOUT_A_ZERO = 10
"""So many different forms, and not one 0: real answers are not like that."""


class AnswerReader:
    def __init__(self, header: Sequence[str], numbers: Numbers, options: Options, warn: Notices) -> None:
        self._header, self._numbers, self._options, self._warn = header, numbers, options, warn
        self._lowest = int(options.coding == "1-4")
        self._places: dict[tuple[int, str], list[tuple[str, int, int]]] = {}
        self._seen_zero = options.coding is not None
        self._without_zero: set[tuple[int, ...]] = set()
        self._first_answer = ""

    def read(self, row: int, cells: Sequence[str], columns: ColumnSet, form: Instrument) -> dict[str, int]:
        """Both halves of an either/or pair are kept if both are filled: the total takes the higher."""
        answers, read, place = {}, self._numbers.read, 0
        try:
            for key, place, options in self._items(columns, form):
                if (number := read(cells[place])) is not None:
                    if not 0 <= number - self._lowest < options:
                        raise self._out_of_range(number, options)
                    answers[key] = number - self._lowest
            if answers and not self._seen_zero:
                self._watch_for_zero(row, answers, columns)
            for direction, pair in zip(DIRECTIONS, _pairs(form), strict=False):
                place = columns.parts.get(direction, -1)
                if place >= 0 and not any(key in answers for key in pair) and read(cells[place]) == UNCHANGED:
                    answers[pair[0]] = 0
        except Problem as problem:
            raise at_cell(row, self._header[place], problem) from None
        return form.with_copies(answers) | answers

    def total(self, row: int, cells: Sequence[str], columns: ColumnSet, form: Instrument) -> int | None:
        if (place := columns.parts.get(TOTAL)) is None:
            return None
        try:
            total = self._numbers.read(cells[place])
            if total is not None and not 0 <= total <= form.scale.highest:
                raise Problem(f"{total} is impossible: {form.name} totals run from 0 to {form.scale.highest}.")
        except Problem as problem:
            if not self._options.drop_impossible_totals:
                advice = "Mend it, name the right form with --instrument, or use --drop-impossible-totals."
                raise at_cell(
                    row, self._header[place], Problem(f"{problem} {advice}", "drop_impossible_totals")
                ) from None
            self._warn(f"Row {row}, column {self._header[place]}: the total is impossible, so was dropped.", "dropped")
            return None
        return total

    def none_readable(self, texts: Iterable[str]) -> bool:
        for text in texts:
            with suppress(Problem):
                self._numbers.read(text)
                return False
        return True

    def check_coding(self) -> None:
        """After the last row. A file coded 1-4 in which nobody chose the top answer has no 4 to give it away."""
        if self._seen_zero or len(self._without_zero) < 2:
            return
        message = (
            f"{self._first_answer} and below: no answer in the file is 0, so they may be coded from 1. "
            "Say which with --coding 1-4 or --coding 0-3."
        )
        if len(self._without_zero) >= FORMS_WITHOUT_A_ZERO:
            raise Problem(message, "coding")
        self._warn(f"{message} They were read as 0-3.")

    def _items(self, columns: ColumnSet, form: Instrument) -> list[tuple[str, int, int]]:
        if (id(columns), form.id) not in self._places:
            self._places[id(columns), form.id] = [
                (item.key, columns.parts[item.key], item.options) for item in form.items if item.key in columns.parts
            ]
        return self._places[id(columns), form.id]

    def _watch_for_zero(self, row: int, answers: dict[str, int], columns: ColumnSet) -> None:
        self._seen_zero = 0 in answers.values()
        self._first_answer = (
            self._first_answer or f"Row {row}, column {self._header[columns.parts[next(iter(answers))]]}"
        )
        if len(self._without_zero) < FORMS_WITHOUT_A_ZERO:
            self._without_zero.add(tuple(answers.values()))

    def _out_of_range(self, number: int, options: int) -> Problem:
        fault = f"{number} is not an answer from {self._lowest} to {self._lowest + options - 1}."
        if number == options and not self._lowest:
            return Problem(f"{fault} If the answers are coded from 1, use --coding 1-4.", "coding")
        if number == 0:
            return Problem(f"{fault} If the answers are coded from 0, leave out --coding 1-4.", "coding")
        return Problem(f"{fault} If it means “no answer”, use --missing-codes={number}.", "missing_codes")


def _pairs(form: Instrument) -> Sequence[tuple[str, str]]:
    """A form that asks both halves has the same pairs as its sister that asks one."""
    return form.either_or or next(
        (other.either_or for other in all_instruments().values() if other.scale.id == form.scale.id), ()
    )
