"""Finds numbered items and options in the text of a printed form. Whether they are right is for `official`."""

import re
import unicodedata
from dataclasses import dataclass, field

FEWEST_ITEMS = 3

# A scanner reads an empty tick box as a Greek or Cyrillic P, and an old code page saves it as a question mark.
_BOX = r"(?:[-–—•●○◦▪*·☐☑☒□■◻❑❏¨ΠП?\ue000-\uf8ff]|\[ ?\]|\( ?\)|_+)"
_BOXES = re.compile(rf"(?:{_BOX} ?)*")
_NUMBERED = re.compile(rf"\(?(\d\d?)([A-Za-z](?=[.)]))?([.):]| ?=)?(?: |$)(?:{_BOX} ?)*(.*)")
_FURNITURE = re.compile(
    r"(please|enter the|sum the|(during|in|over) the (past|last)|(full )?name\b|(today.s )?date\b|appendix|page \d"
    r"|total score|scoring|range \d|thank you|©|copyright|check the|yes no |continued|or\W*$"
    r"|(the )?(quick )?inventory of|\(?q?ids\b)",
    re.IGNORECASE,
)
# What a browser or word processor prints at the foot of a page.
_ADDRESS = re.compile(r"(www\.|https?:|file:|about:)\S|\d+ ?(/|of) ?\d+$", re.IGNORECASE)
_KEEPS_HYPHEN = re.compile(r"(\d|\b(self|day|to|mid|decision))[-–]$", re.IGNORECASE)


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    """Without markup or tick boxes."""
    cells: tuple[str, ...]
    bulleted: bool

    @property
    def runs_on(self) -> bool:
        """It reads like the rest of a sentence."""
        return not self.bulleted and bool(re.match(r"[a-z\d(/]|I\b", self.text))


@dataclass
class Option:
    number: int | None
    text: str
    line: int
    after: list[Line] = field(default_factory=list)
    """What follows it, and may or may not be part of it."""

    @property
    def finished(self) -> bool:
        return self.text.endswith((".", ".)")) and not self.text.endswith("e.g.")


@dataclass
class PrintedItem:
    key: str
    title: str
    line: int
    options: list[Option] = field(default_factory=list)
    dotted: bool = False
    """Its options are numbered "0." and so on, just as items are."""


@dataclass
class PrintedForm:
    items: list[PrintedItem]
    before: list[Line]
    after: list[Line]


def find_forms(text: str) -> list[PrintedForm]:
    """A paper's appendices are two forms: each begins at its own item 1."""
    lines = [line for number, raw in enumerate(text.splitlines(), 1) if (line := _clean(number, raw)).text]
    runs: list[list[PrintedItem]] = []
    for item in _items(lines):
        if not runs or (item.key == "1" and len(runs[-1]) >= FEWEST_ITEMS):
            runs.append([])
        runs[-1].append(item)
    forms, start = [], 0
    for items in runs:
        end = max([items[-1].line, *(option.line for option in items[-1].options if option.number is not None)])
        before = [line for line in lines if start < line.number < items[0].line]
        forms.append(PrintedForm(items, before, [line for line in lines if line.number > end]))
        start = end
    return forms


def join(start: str, rest: str) -> str:
    """Undoes a line break."""
    if not start or start.endswith("/") or rest.startswith("/") or _KEEPS_HYPHEN.search(start[-12:]):
        return start + rest
    return start[:-1] + rest if re.search(r"[a-z]-$", start[-2:]) else f"{start} {rest}"


def _clean(number: int, raw: str) -> Line:
    raw = re.sub(r"[ﬀ-ﬆ]", lambda ligature: unicodedata.normalize("NFKC", ligature[0]), raw)
    raw = re.sub(r"</?\w{1,6}>|\*\*|\\(?=\W|_)|^\s*#+|[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFC", raw))
    raw = re.sub("\u00ad(?=.)", "", raw.rstrip()).replace("\u00ad", "-")
    cells = tuple(" ".join(cell.split()) for cell in re.split(r"[\t|]", raw) if cell.strip())
    text = " ".join(cells)
    boxes = _BOXES.match(text)
    start = boxes.end() if boxes else 0
    return Line(number, text[start:], cells, bulleted=start > 0)


def _items(lines: list[Line]) -> list[PrintedItem]:
    items = [PrintedItem("", "", 0)]
    in_furniture = False
    for line in (line for line in lines if not _ADDRESS.match(line.text)):
        item = items[-1]
        last = item.options[-1] if item.options else None
        numbered = _NUMBERED.fullmatch(line.text)
        # "3 days or less" is the rest of an option, not a new one.
        if numbered and not re.match(r"[a-z(\d]", numbered[4]):
            digits, letter, dot, text = numbered.groups()
            next_dotted = item.dotted and int(digits) == len(item.options) < 4
            if _FURNITURE.match(text):
                items.append(PrintedItem("", "", line.number))
            elif dot and text and not next_dotted and digits != "0":
                items.append(PrintedItem(f"{int(digits)}{(letter or '').lower()}", text, line.number))
            else:
                item.dotted |= bool(dot)
                item.options.append(Option(int(digits), text, line.number))
            in_furniture = False
        elif _FURNITURE.match(line.text) and not (last and not last.finished and line.text[0].islower()):
            in_furniture = True
        elif last is None:
            if not in_furniture and _continues_title(item.title, line):
                item.title = join(item.title, line.text)
            elif line.bulleted or not in_furniture:
                item.options.append(Option(None, line.text, line.number))
        elif line.bulleted and not in_furniture:
            item.options.append(Option(None, line.text, line.number))
        elif not last.finished and not last.after and (line.runs_on or not last.text):
            last.text, in_furniture = join(last.text, line.text), False
        elif not in_furniture:
            last.after.append(line)
    for item in items:
        # A number with nothing after it is a page's.
        item.options = [option for option in item.options if option.text]
    return [item for item in items if item.key and (not item.key.isdigit() or _has_numbered_options(item))]


def _continues_title(title: str, line: Line) -> bool:
    closes = line.text.endswith((":", ")")) or title.count("(") > title.count(")")
    return not (line.bulleted or title.endswith(":")) and (line.runs_on or closes)


def _has_numbered_options(item: PrintedItem) -> bool:
    return any(option.number is not None for option in item.options)
