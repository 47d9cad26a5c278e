"""The phrase screen: whether what a patient types holds plain words of risk. It can raise a message, never clear one.

The phrases are in `risk_phrases/`, and `docs/risk-phrases.md` gives the format.
"""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from bot.errors import Problem
from bot.safety.phrase_matcher import HARMLESS, Matcher
from bot.safety.phrase_notation import GAP, Choice, Notation
from bot.safety.phrase_spelling import Spellings, Word, split

BUILT_IN = Path(__file__).parent / "risk_phrases"

_PARTS = ("fillers", "not_typos", "spellings", "lists", "risk", "harmless")


@dataclass(frozen=True)
class Match:
    concern: str
    """A plain label for staff, such as "an overdose"."""
    words: str
    """As the patient typed them."""
    urgent: bool


@dataclass(frozen=True)
class _Group:
    concern: str
    urgent: bool
    phrases: list[str]
    only_with: list[str]
    """If there are any, the phrases count only in a message that also raises one of these concerns."""


class _File:
    """Each file is matched by itself, so that nothing in one can silence another. Raises ValueError with the cause."""

    def __init__(self, language: str, data: Mapping[str, Any], base: "_File | None") -> None:
        """`base` is the built-in file of the same language, which lends its words but not its phrases."""
        _only(data, _PARTS, "the file")
        self.language = language
        self.groups = sorted(_groups(data.get("risk")), key=lambda group: not group.urgent)
        lists, spelt = _table(data, "lists"), _table(data, "spellings")
        self.lists: dict[str, list[str]] = (base.lists if base else {}) | lists
        self.spelt: dict[str, list[str]] = dict(base.spelt) if base else {}
        self.spelt |= {word: self.spelt.get(word, []) + more for word, more in spelt.items()}
        self.fillers: list[str] = _texts(data.get("fillers", []), "fillers") + (base.fillers if base else [])
        self.not_typos: list[str] = _texts(data.get("not_typos", []), "not_typos") + (base.not_typos if base else [])
        spellings = Spellings(self.spelt)
        notation = Notation(self.lists, spellings)
        for name, entries in lists.items():
            if not entries:
                raise ValueError(f"the list <{name}> is empty")
            for entry in entries:
                _read(notation, entry)
        written = [(number, phrase) for number, group in enumerate(self.groups) for phrase in group.phrases]
        written += [(HARMLESS, phrase) for phrases in _table(data, "harmless").values() for phrase in phrases]
        phrases = [(number, _read(notation, phrase, number)) for number, phrase in written]
        self.matcher = Matcher(phrases, spellings, self.fillers, self.not_typos)

    def gravest(self, text: str, words: list[Word]) -> Match | None:
        found = [(self.groups[number], span) for number, span in sorted(self.matcher.find(words).items())]
        for group, span in found:
            partners = [where for other, where in found if other.concern in group.only_with and not other.only_with]
            if partners or not group.only_with:
                return Match(group.concern, _quote(text, span, partners[0] if partners else span), group.urgent)
        return None


def _quote(text: str, *spans: tuple[int, int]) -> str:
    (start, end), (next_start, next_end) = sorted(spans)
    if text[end:next_start].strip():
        return f"{text[start:end]} … {text[next_start:next_end]}"
    return text[start : max(end, next_end)]


class PhraseScreen:
    def __init__(self, files: Sequence[_File]) -> None:
        self._files = files

    @classmethod
    def load(cls, folder: Path | None = None) -> "PhraseScreen":
        """The built-in phrases, and the clinic's own `<language>.toml` files in `folder`."""
        return _load(folder)

    def covers(self, language: str) -> bool:
        return any(file.language in _with_fallback(language) for file in self._files)

    def find(self, text: str) -> Match | None:
        """The gravest match in any language, since people switch."""
        words = split(text)
        matches = [match for file in self._files if (match := file.gravest(text, words))]
        return max(matches, key=lambda match: match.urgent, default=None)


@cache
def _load(folder: Path | None) -> PhraseScreen:
    built_in = _load(None)._files if folder else []
    folder = folder or BUILT_IN
    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != ".")
    except OSError as error:
        raise Problem(f"Cannot open the folder of risk phrases {folder}: {error.strerror}.") from None
    return PhraseScreen([*built_in, *(_read_file(path, built_in) for path in paths)])


def _read_file(path: Path, built_in: Sequence[_File]) -> _File:
    languages = _with_fallback(path.stem)
    try:
        if not re.fullmatch(r"[a-z]{2,3}(-[a-z\d]{2,8})*", languages[0]):
            raise ValueError("name the file for its language, like es.toml or pt-br.toml")
        base = next((file for file in built_in if file.language in languages), None)
        return _File(languages[0], _parse(path.read_bytes()), base)
    except OSError as error:
        raise Problem(f"{path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise Problem(f"{path}: {error}.") from None


def _with_fallback(language: str) -> list[str]:
    parts = re.split("[-_]", language.strip().lower())
    return ["-".join(parts[:length]) for length in range(len(parts), 0, -1)]


def _parse(content: bytes) -> dict[str, Any]:
    try:
        # It tells UTF-8, 16 and 32 apart, with or without a byte-order mark.
        text = re.sub(r"\r+\n?", "\n", content.decode(json.detect_encoding(content)))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not in UTF-8. Save the file as UTF-8") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        curly = re.search(r"(^|[=\[,])\s*[“”„]", text, re.MULTILINE)
        hint = ". Text goes between straight quotes, not curly ones" if curly else ""
        raise ValueError(f"it is not valid TOML: {error}{hint}") from None


def _read(notation: Notation, phrase: str, group: int | None = None) -> Choice:
    """With no group it is an entry of a list, which need not stand alone."""
    try:
        choice = notation.read(phrase)
        if group is not None and not choice.needs_a_word:
            raise ValueError("it needs a word that is not optional")
        if group == HARMLESS and GAP in choice.all_words:
            raise ValueError("a harmless phrase cannot have a gap, which would excuse whatever fell in it")
    except ValueError as error:
        raise ValueError(f"in “{phrase}”, {error}") from None
    return choice


def _groups(tables: object) -> list[_Group]:
    if not (tables and isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise ValueError("it needs at least one [[risk]] group")
    groups = []
    for number, table in enumerate(tables, 1):
        _only(table, ("concern", "urgent", "only_with", "phrases"), f"[[risk]] group {number}")
        concern, urgent = table.get("concern"), table.get("urgent")
        if not (isinstance(concern, str) and concern.strip()):
            raise ValueError(f'[[risk]] group {number} needs a label, like concern = "an overdose"')
        if not isinstance(urgent, bool):
            raise ValueError(f"“{concern}” needs urgent = true or urgent = false")
        if not (phrases := _texts(table.get("phrases", []), f"the phrases of “{concern}”")):
            raise ValueError(f"“{concern}” has no phrases")
        only_with = _texts(table.get("only_with", []), f"only_with in “{concern}”")
        groups.append(_Group(" ".join(concern.split()), urgent, phrases, only_with))
    stand_alone = {group.concern for group in groups if not group.only_with}
    if unknown := [concern for group in groups for concern in group.only_with if concern not in stand_alone]:
        raise ValueError(f"only_with names “{unknown[0]}”, and no group in this file raises that by itself")
    return groups


def _only(table: Mapping[str, Any], keys: Sequence[str], place: str) -> None:
    if unknown := [key for key in table if key not in keys]:
        raise ValueError(f"{place} has “{unknown[0]}”, and can have only {', '.join(keys)}")


def _table(data: Mapping[str, Any], name: str) -> dict[str, list[str]]:
    if not isinstance(table := data.get(name, {}), dict):
        raise ValueError(f'{name} must be a [{name}] heading, over lines like name = ["one", "two"]')
    return {key: _texts(value, f"{name}.{key}") for key, value in table.items()}


def _texts(value: object, place: str) -> list[str]:
    texts = [value] if isinstance(value, str) else value
    if not (isinstance(texts, list) and all(isinstance(text, str) for text in texts)):
        raise ValueError(f'{place} must be text in quotes, like ["one", "two"]')
    return texts
