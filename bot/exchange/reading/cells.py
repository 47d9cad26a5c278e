"""A row's cells beside the answers: its rating, its week, its status."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from bot.errors import Problem
from bot.exchange.reading.numbers import BLANKS, Numbers
from bot.exchange.reading.table import at_cell

T = TypeVar("T")


class Details:
    def __init__(self, header: Sequence[str], places: dict[str, int], numbers: Numbers) -> None:
        self._header, self._places, self._numbers = header, places, numbers

    def read(self, row: int, cells: list[str], name: str, read: Callable[[str], T]) -> T | None:
        place = self._places.get(name)
        if place is None or cells[place].lower() in BLANKS:
            return None
        try:
            return read(cells[place])
        except Problem as problem:
            raise at_cell(row, self._header[place], problem) from None

    def number(self, row: int, cells: list[str], name: str, allowed: range) -> int | None:
        def read(text: str) -> int | None:
            if (number := self._numbers.read(text)) is not None and number not in allowed:
                raise Problem(f"{number} is not from {allowed[0]} to {allowed[-1]}.")
            return number

        return self.read(row, cells, name, read) if name in self._places else None
