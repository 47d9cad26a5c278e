"""Reads the notation that risk phrases are written in. `docs/risk-phrases.md` describes it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from bot.safety.phrase_spelling import STOP, Spellings, letters, ways_to_type

GAP = "..."

_SIGNS = re.compile(r"(<[^<>]*>|\.\.\.|[()\[\]|<>]|\d+\+|\*)")
_WIDE_SIGNS = str.maketrans("（）［］｜＜＞＊＋", "()[]|<>*+") | {ord("…"): GAP}
_CLOSERS = {"(": ")", "[": "]"}


@dataclass(frozen=True, slots=True)
class Choice:
    """Any one of these words, or any one of these runs. An empty run makes it optional."""

    words: frozenset[str] = frozenset()
    """With stems as "suicid*" and numbers as "8+"."""
    runs: tuple[tuple["Choice", ...], ...] = ()

    @property
    def needs_a_word(self) -> bool:
        return self.words.isdisjoint((GAP, STOP)) and all(any(part.needs_a_word for part in run) for run in self.runs)

    @property
    def all_words(self) -> frozenset[str]:
        return self.words.union(*(part.all_words for run in self.runs for part in run))


class Notation:
    """Raises ValueError with the cause."""

    def __init__(self, lists: Mapping[str, Sequence[str]], spellings: Spellings) -> None:
        self._lists, self._spellings = lists, spellings
        self._read: dict[str, Choice | None] = {STOP: _word(STOP)}

    def read(self, phrase: str) -> Choice:
        if sign := re.search(r"[\\^${}]|\.[*+]", phrase):
            raise ValueError(f"{sign[0]} is not part of the notation")
        return self._choice(iter(_SIGNS.split(phrase.translate(_WIDE_SIGNS))), closer=None)

    def _choice(self, pieces: Iterator[str], closer: str | None) -> Choice:
        runs: list[list[Choice]] = [[]]
        before = ""
        for piece in pieces:
            if piece == closer:
                break
            if piece == "|":
                runs.append([])
            elif piece in _CLOSERS:
                runs[-1].append(self._choice(pieces, _CLOSERS[piece]))
            elif piece in (")", "]", "<", ">"):
                raise ValueError(f"a {piece} has no partner")
            elif piece.startswith("<"):
                runs[-1].append(self._list(piece))
            elif piece == "*":
                if not before[-1:].strip() or not runs[-1]:
                    raise ValueError("a * goes straight after the start of a word")
                runs[-1][-1] = self._text(before, ending="*")
            elif _SIGNS.fullmatch(piece):
                runs[-1].append(_word(piece))
            elif any(character.isalnum() for character in piece):
                runs[-1].append(self._text(piece))
            before = piece if any(character.isalpha() for character in piece) else ""
        else:
            if closer:
                raise ValueError(f"a {closer} is missing")
        if not all(runs):
            raise ValueError("it has a part with no words")
        return _either([*runs, []] if closer == "]" else runs)

    def _list(self, name: str) -> Choice:
        if name not in self._read:
            if name[1:-1] not in self._lists:
                raise ValueError(f"there is no list {name}")
            self._read[name] = None
            self._read[name] = _either([[self.read(entry)] for entry in self._lists[name[1:-1]]])
        if (choice := self._read[name]) is None:
            raise ValueError(f"the list {name} holds itself")
        return choice

    def _text(self, text: str, ending: str = "") -> Choice:
        runs = []
        for way in dict.fromkeys(letters(self._spellings.apply(way)) for way in ways_to_type(text)):
            if not (words := [word for word in way if word != STOP]):
                raise ValueError("it has a part with no words")
            words[-1] += ending
            runs.append([_word(word) for word in words])
        return _either(runs)


@cache
def _word(word: str) -> Choice:
    return Choice(frozenset([word]))


def _either(runs: list[list[Choice]]) -> Choice:
    """Single words share one set, so that a long list costs no more to match than one word."""
    single = [run[0] for run in runs if len(run) == 1]
    longer = [tuple(run) for run in runs if len(run) != 1]
    words = frozenset(word for choice in single for word in choice.words)
    return Choice(words, (*longer, *(run for choice in single for run in choice.runs)))
