"""The parts of a printed form that have no numbers: a table of problems above it, and yes or no lines below."""

import re

from bot.instruments import Instrument
from bot.wording.anchors import Anchors, fits
from bot.wording.form import ItemWording, built_in_wording
from bot.wording.preview import Fault
from bot.wording.printed import Line, PrintedForm, join

_YES_NO = re.compile(r"\W*yes\W+no\W+(.+)", re.IGNORECASE)


def read_unnumbered(
    form: Instrument, anchors: Anchors, printed: PrintedForm
) -> tuple[dict[str, ItemWording], list[Fault]]:
    """The form's words become each question. It has no titles for them, so those stay built-in."""
    ours = built_in_wording(form.id).items
    items, faults = {}, []

    def add(key: str, cue: str, labels: list[str], options: tuple[str, ...]) -> None:
        found = [label for label in labels if fits(cue, label)]
        certain = len(found) == 1 and found[0].count("(") == found[0].count(")")
        if not certain:
            faults.append(Fault(f"item {key}", "its line was not found once and whole"))
        elif not all(options):
            faults.append(Fault(f"item {key}", "the headings of its columns were not found, in order, as table cells"))
        question = found[0] if certain else ""
        items[key] = ItemWording(title=ours[key].title if certain else "", question=question, options=options)

    rows = _unwrapped([(line, line.cells[0]) for line in printed.before])
    for row, cue in anchors.rows.items():
        for group, cues in anchors.columns.items():
            add(f"{row}_{group}", cue, rows, _headings(printed.before, cues))
    below = _unwrapped([(line, line.text) for line in printed.after])
    checklist = [match[1] for text in below if (match := _YES_NO.match(text))]
    for key, cue in anchors.checklist.items():
        add(key, cue, checklist, ours[key].options)
    return items, faults


def _headings(lines: list[Line], cues: tuple[str, ...]) -> tuple[str, ...]:
    for line in lines:
        for start in range(len(line.cells) - len(cues) + 1):
            if all(map(fits, cues, cells := line.cells[start : start + len(cues)])):
                return cells
    return ("",) * len(cues)


def _unwrapped(lines: list[tuple[Line, str]]) -> list[str]:
    texts: list[str] = []
    for line, text in lines:
        if texts and line.runs_on:
            texts[-1] = join(texts[-1], text)
        else:
            texts.append(text)
    return texts
