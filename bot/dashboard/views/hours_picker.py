"""On-call hours as ticked days and picked times."""

from dataclasses import dataclass
from datetime import time

from bot.dashboard.requests.form import Form
from bot.errors import Problem
from bot.safety.hours import Pattern, patterns_of, write_hours
from bot.schedule.slots import read_time

SPARE_ROWS = 4


@dataclass(frozen=True)
class Row:
    days: tuple[int, ...] = ()
    start: str = ""
    end: str = ""


@dataclass(frozen=True)
class Picker:
    always: bool
    rows: list[Row]
    shown: int
    """The rest are behind "Add another shift"."""


def picker(form: Form, saved: str | None) -> Picker:
    """What was picked if it was refused, and otherwise what is saved."""
    if form.problem and "on_call" in form:
        always, rows = form["on_call"] == "always", _typed(form)
    else:
        rows = [_row(pattern) for pattern in _patterns(saved)]
        always, rows = not rows, [*rows, *[Row()] * SPARE_ROWS]
    return Picker(always, rows, max((number for number, row in enumerate(rows, 1) if row != Row()), default=1))


def picked(form: Form, saved: str | None = None) -> str:
    """Hours that were not changed keep their wording. A form with no picker gives them in `hours`."""
    if "on_call" not in form:
        return form["hours"]
    if form["on_call"] == "always":
        return ""
    before, patterns = _patterns(saved), []
    for number, row in enumerate(_typed(form), 1):
        if row.days:
            patterns.append(_pattern(number, row))
        elif row != Row() and number > len(before):
            raise Problem(f"Tick the days of shift {number}.", f"shift-{number}")
    if not patterns:
        raise Problem("Tick the days of at least one shift, or choose “Always”.", "shift-1")
    return saved if saved and patterns == before else write_hours(patterns)


def _typed(form: Form) -> list[Row]:
    rows: list[Row] = []
    while f"{(name := f'shift-{len(rows) + 1}')}-start" in form:
        days = tuple(day for day in range(7) if str(day) in form.all(name))
        rows.append(Row(days, form[f"{name}-start"].strip(), form[f"{name}-end"].strip()))
    return rows


def _pattern(number: int, row: Row) -> Pattern:
    if not (row.start or row.end):
        return Pattern(row.days, time(), time())
    try:
        return Pattern(row.days, read_time(row.start), read_time(row.end))
    except Problem:
        raise Problem(f"Give shift {number} both its times, or neither for all day.", f"shift-{number}") from None


def _row(pattern: Pattern) -> Row:
    if pattern.start == pattern.end == time():
        return Row(pattern.days)
    return Row(pattern.days, f"{pattern.start:%H:%M}", f"{pattern.end:%H:%M}")


def _patterns(saved: str | None) -> list[Pattern]:
    try:
        return patterns_of(saved) if saved else []
    except Problem:
        # The ladder takes hours that it cannot read for "always".
        return []
