"""Reads a clinic's copy of an official form. An option is taken only if its number and its meaning agree."""

import re
from dataclasses import dataclass, field
from functools import reduce

from bot.errors import Problem
from bot.instruments import Instrument, Item, all_instruments, get_instrument
from bot.wording.anchors import Anchors, anchors_of, fits, fitting
from bot.wording.form import DEFAULT_LANGUAGE, ItemWording, Wording, built_in_wording
from bot.wording.limits import wording_faults
from bot.wording.phrasebook import shorten
from bot.wording.preview import Fault, Preview
from bot.wording.printed import Line, Option, PrintedForm, PrintedItem, find_forms, join
from bot.wording.unnumbered import read_unnumbered

FEWEST_OPTIONS = 8
"""With fewer of a form's options recognised than this, the text is not that form."""
OPENING_LINES = 30
"""How far above item 1 the form's instructions may be."""

_TWO_WEEKS = re.compile(r" ?\(?((within|in|over|during) the (last|past) ((two|2) weeks|14 days))\)?", re.IGNORECASE)
_QUANTITY = re.compile(r"\b\d+(\.\d)?( ?[-–] ?\d+| to \d+)?[- ]?(min|hour|day|week|month|pound|lb|kilo|kg)")
_ODD_CHARACTER = re.compile(r"[^A-Za-z\d ,.;:'’‘\"“”()/–—-]")
_OUT_OF_PLACE = re.compile(r"[^.] [A-Z][a-z]|\w\.[a-z]{2}")
_CUT_SHORT = re.compile(r"([,(/-]|\b(a|an|and|as|at|but|by|for|has|have|in|my|of|or|than|that|the|to|with|I))$")


@dataclass
class _Reading:
    form: Instrument
    anchors: Anchors
    printed: PrintedForm
    items: dict[str, ItemWording] = field(default_factory=dict)
    period: str = ""
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def fit(self) -> int:
        ours = built_in_wording(self.form.id).items
        asked = [item.key for item in self.form.items if not item.copy_of]
        return sum(bool(text) and text not in ours[key].options for key in asked for text in self.items[key].options)

    @property
    def marked(self) -> bool:
        around = " ".join(line.text for line in self.printed.before + self.printed.after)
        return bool(self.anchors.mark) and fits(self.anchors.mark, around)


def read_official(text: str, instrument_id: str | None = None, language: str = DEFAULT_LANGUAGE) -> Preview:
    if language.partition("-")[0] != DEFAULT_LANGUAGE:
        raise Problem("A printed form can be checked only in English. Load a translation as a pack.", "language")
    reading = _choose(find_forms(text), get_instrument(instrument_id) if instrument_id else None)
    ours = built_in_wording(reading.form.id)
    pairs = {first: ours.pairs[first] for first, _ in reading.form.either_or}
    wording = Wording(
        instrument=reading.form.id,
        language=language,
        source="official",
        period=reading.period,
        items=reading.items,
        pairs=pairs,
    )
    faults = reading.faults or wording_faults(wording)
    return Preview(language, wording, faults=tuple(faults), notes=tuple(reading.notes), printed=True)


def _choose(printed_forms: list[PrintedForm], wanted: Instrument | None) -> _Reading:
    if wanted and not anchors_of(wanted.id):
        raise Problem(f"{wanted.id} has no anchors to check a printed form against. Load a pack instead.", "instrument")
    known = [(form, anchors) for form in all_instruments().values() if (anchors := anchors_of(form.id))]
    found, chosen = [], []
    for printed in printed_forms:
        readings = {form.id: _read(form, anchors, printed) for form, anchors in known}
        best = max(readings.values(), key=lambda reading: (reading.fit, reading.marked, -len(reading.faults)))
        if best.fit >= FEWEST_OPTIONS:
            found.append(best.form.id)
            if (reading := readings[wanted.id] if wanted else best).fit == best.fit:
                chosen.append(reading)
    if not found:
        raise Problem(
            "No form was recognised. It must be in English, with numbered items, and options numbered from 0. "
            "Otherwise run `qidsbot wording export`, type the words into the pack, and load that.",
            "file",
        )
    ids = list(dict.fromkeys(found))
    if wanted and not chosen:
        raise Problem(f"This file holds {' and '.join(ids)}, not {wanted.id}.", "instrument")
    if not wanted and len(ids) > 1:
        choices = " or ".join(f"--instrument {id}" for id in ids)
        raise Problem(f"This file holds {len(ids)} forms. Say which to load: {choices}.", "instrument")
    if any(other.items != chosen[0].items for other in chosen):
        starts = " and ".join(str(reading.printed.items[0].line) for reading in chosen)
        raise Problem(f"Item 1 comes more than once, at lines {starts}. Keep one copy of the form.", "file")
    return chosen[0]


def _read(form: Instrument, anchors: Anchors, printed: PrintedForm) -> _Reading:
    reading = _Reading(form, anchors, printed)
    opening = reduce(join, (line.text for line in printed.before[-OPENING_LINES:]), "")
    periods = [match[0] for match in re.finditer(rf"(?i)((for|in|during|over) )?the ({anchors.period})", opening)]
    if periods:
        reading.period = periods[-1].capitalize()
    else:
        reading.faults.append(Fault("period", "the days that the form asks about are not stated above item 1"))
    unnumbered, faults = read_unnumbered(form, anchors, printed)
    reading.faults += faults
    for item in form.items:
        reading.items[item.key] = unnumbered.get(item.key) or _read_item(reading, item)
    for item in form.items:
        if item.copy_of:
            options = reading.items[item.copy_of].options
            reading.items[item.key] = reading.items[item.key].model_copy(update={"options": options})
    reading.faults += [
        Fault(f"item {extra.key}", f"line {extra.line} has it, but {form.name} has no such item")
        for extra in printed.items
        if extra.key not in form.by_key
    ]
    return reading


def _read_item(reading: _Reading, item: Item) -> ItemWording:
    ours, place = built_in_wording(reading.form.id).items[item.key], f"item {item.key}"
    if item.copy_of:
        return ours
    title_cue, *cues = reading.anchors.items.get(item.key, ("",))
    found = [printed for printed in reading.printed.items if printed.key == item.key]
    if len(found) != 1:
        lines = " and ".join(str(printed.line) for printed in found)
        reading.faults.append(Fault(place, f"it comes at lines {lines}" if found else "it was not found"))
        return ItemWording(title="", period=ours.period, options=("",) * item.options)
    (printed,) = found
    title, period = printed.title.rstrip(": "), ""
    if not cues:
        title = re.sub(r" ?\(circle [^)]*\)", "", title)
    if match := _TWO_WEEKS.search(title):
        title, period = title.replace(match[0], ""), match[1]
    doubt = _damage(title.replace("?", ""))
    if not fits(title_cue, title):
        doubt = f"is not about “{ours.title}”"
    elif bool(period) != bool(ours.period):
        doubt = f"should cover the period “{ours.period or built_in_wording(reading.form.id).period}”"
    if doubt:
        reading.faults.append(Fault(place, f"the title {doubt}. {_quote(printed.line, printed.title)}"))
        title, period = "", ours.period
    if not cues:
        # A question with no list of options on paper, such as 9A: the buttons are ours.
        return ours.model_copy(update={"title": ours.title if title else "", "question": title})
    return ItemWording(title=title, period=period, options=_read_options(reading, printed, cues))


def _read_options(reading: _Reading, printed: PrintedItem, cues: list[str]) -> tuple[str, ...]:
    place, texts = f"item {printed.key}", []
    loose = [option for option in printed.options if option.number not in range(len(cues))]
    for number in range(len(cues)):
        found = [option for option in printed.options if option.number == number]
        text = ""
        if len(found) == 1:
            text, doubt = _read_option(reading, found[0], cues, any(other.finished for other in printed.options))
        elif found:
            doubt = f"its number comes at lines {' and '.join(str(option.line) for option in found)}"
        else:
            doubt = "no line begins with its number"
            in_place = printed.options[number : number + 1] if len(printed.options) == len(cues) else []
            nearby = [option for option in loose if fits(cues[number], option.text) or option in in_place]
            if likely := next(iter(nearby), None):
                doubt += f". {_quote(likely.line, likely.text)}"
        if doubt:
            reading.faults.append(Fault(place, doubt, number))
        texts.append("" if doubt else text)
    if all(texts):
        reading.faults += [Fault(place, f"it has an extra option. {_quote(extra.line, extra.text)}") for extra in loose]
    return tuple(texts)


def _read_option(reading: _Reading, option: Option, cues: list[str], stops_used: bool) -> tuple[str, str | None]:
    """The text, and any reason to doubt it."""
    text, after = option.text, option.after
    whole = reduce(join, (line.text for line in after), text)
    # An option of two sentences may break between them. Only its anchors can show that the second belongs.
    mends = option.number not in fitting(cues, text) and fitting(cues, whole) == [option.number]
    if mends and option.finished and whole.endswith("."):
        text, after = whole, []
    could_be = fitting(cues, text)
    if could_be != [option.number]:
        others = [number for number in could_be if number != option.number]
        doubt = f"it reads like option {others[0]}" if others else "it does not say what this option should"
    elif not fits(reading.anchors.voice, text):
        doubt = f"it is not worded for a {reading.form.rated_by} to answer"
    elif damage := _damage(text):
        doubt = f"it {damage}"
    elif _OUT_OF_PLACE.search(text):
        doubt = "it has words that may come from elsewhere on the page"
    elif stray := next((line for line in after if not option.finished or _is_prose(line)), None):
        return text, f"the line after it may or may not belong to it. {_quote(stray.number, stray.text)}"
    # Real forms do drop a full stop. Such an option is known to be whole only if it ends on an anchor.
    elif stops_used and not option.finished and fitting(cues, text.rpartition(" ")[0]) == could_be:
        doubt = "it has no full stop, so may be cut short"
    else:
        reading.notes += [f"Left out as no part of the form. {_quote(line.number, line.text)}" for line in after]
        return text, None
    return text, f"{doubt}. {_quote(option.line, text)}"


def _damage(text: str) -> str | None:
    if odd := _ODD_CHARACTER.search(text):
        return f"holds the stray character “{odd[0]}”" if odd[0].isprintable() else "holds an unprintable character"
    if re.search(r"\d", _QUANTITY.sub("", text)):
        return "holds a stray number"
    if _CUT_SHORT.search(text) or text.count("(") != text.count(")"):
        return "is cut short"
    return None


def _is_prose(line: Line) -> bool:
    return line.text[0].islower() or line.text.endswith(".")


def _quote(line: int, text: str) -> str:
    return f"Line {line} reads “{shorten(''.join(filter(str.isprintable, text)), 200)}”"
