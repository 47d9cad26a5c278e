"""Finds one file's phrases in a message, in a single pass over its words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

from bot.safety.phrase_notation import GAP, Choice
from bot.safety.phrase_spelling import STOP, Spellings, Typos, Word, letters, split

LONGEST_GAP = 4
HARMLESS = -1
"""Takes the place of a group's number."""

_FILLER = "<filler>"


@dataclass(eq=False, slots=True)
class _Place:
    """A point in a phrase: the words that may come next, and where they lead. The phrase's end has none."""

    group: int
    words: frozenset[str] = frozenset()
    then: frozenset["_Place"] = frozenset()
    in_gap: bool = False


_State = frozenset[_Place]


class Matcher:
    def __init__(
        self,
        phrases: Sequence[tuple[int, Choice]],
        spellings: Spellings,
        fillers: Sequence[str],
        not_typos: Sequence[str],
    ) -> None:
        """Each phrase comes with its group's number."""
        words = {word for _, phrase in phrases for word in phrase.all_words}
        risky = {word for group, phrase in phrases if group != HARMLESS for word in phrase.all_words}
        self._spellings, self._words = spellings, words | {STOP}
        self._fillers = set(letters(split(" ".join(fillers))))
        # A guess must not make an excuse, as it would by reading "cut myself shaking" as "shaving".
        self._typos = Typos(risky | spellings.words | self._fillers, words.union(letters(split(" ".join(not_typos)))))
        self._stems = tuple(word[:-1] for word in words if word.endswith("*"))
        self._numbers = [word for word in words if word.endswith("+")]
        self._openings: dict[str, list[_Place]] = {}
        for group, phrase in phrases:
            for place in _places(phrase, group, frozenset([_Place(group)])):
                for word in place.words:
                    self._openings.setdefault(word, []).append(place)
        self._step = lru_cache(maxsize=20_000)(self._advance)

    def find(self, typed: list[Word]) -> dict[int, tuple[int, int]]:
        """For each group, where in the text its first phrase lies that no harmless one wholly covers."""
        mended = {word: word if word.startswith(self._stems) else self._typos.mend(word) for word in {*letters(typed)}}
        words = self._spellings.apply([(mended[word], start, end) for word, start, end in typed])
        words = [(STOP, 0, 0), *words, (STOP, 0, 0)]
        texts = letters(words)
        excused, risks = [-1] * len(words), []
        for group, first, last in self._matches(texts):
            while texts[first] == STOP:
                first += 1
            while texts[last] == STOP:
                last -= 1
            if group == HARMLESS:
                excused[first] = max(excused[first], last)
            else:
                risks.append((group, first, -last))
        excused = list(accumulate(excused, max))
        found: dict[int, tuple[int, int]] = {}
        for group, first, last in sorted(risks):
            if excused[first] < -last:
                found.setdefault(group, (words[first][1], words[-last][2]))
        return found

    def _matches(self, texts: Sequence[str]) -> Iterator[tuple[int, int, int]]:
        readings = {text: self._readings(text) for text in set(texts)}
        step = self._step
        # Matches that reach the same state share a future, so only the earliest is followed. That keeps it linear.
        under_way: dict[_State | None, int] = {}
        for at, text in enumerate(texts):
            under_way[None], reading = at, readings[text]
            before, under_way = under_way, {}
            for state, first in before.items():
                after, finished = step(state, reading)
                if after and after not in under_way:
                    under_way[after] = first
                for group in finished:
                    yield group, first, at

    def _readings(self, word: str) -> tuple[str, ...]:
        """Everything in a phrase that this word can stand for."""
        readings = [word] if word in self._words else []
        if word != STOP:
            readings.append(GAP)
        if word in self._fillers:
            readings.append(_FILLER)
        if word.startswith(self._stems):
            readings += [f"{stem}*" for stem in self._stems if word.startswith(stem)]
        if word.isdecimal():
            readings += [number for number in self._numbers if float(word) >= float(number[:-1])]
        return tuple(readings)

    def _advance(self, state: _State | None, reading: tuple[str, ...]) -> tuple[_State, set[int]]:
        """Where a word leads, and the groups whose phrases it finishes. No state means that it opens a phrase."""
        places = state or [place for word in reading for place in self._openings.get(word, ())]
        reached = {after for place in places if not place.words.isdisjoint(reading) for after in place.then}
        # Only risk reads on past these: "I'm not just suicidal" and "I'm not. Suicidal again" are no denials.
        if state and (_FILLER in reading or STOP in reading):
            reached |= {place for place in state if place.group != HARMLESS and not (place.in_gap and STOP in reading)}
        return frozenset(place for place in reached if place.words), {p.group for p in reached if not p.words}


def _places(choice: Choice, group: int, then: _State) -> _State:
    """Where `choice` can begin, when `then` follows it."""
    places: set[_Place] = set()
    if GAP in choice.words:
        onward = after_gap = frozenset(replace(place, in_gap=True) for place in then)
        for _ in range(LONGEST_GAP - 1):
            onward = after_gap | {_Place(group, frozenset([GAP]), onward, in_gap=True)}
        places |= then | {_Place(group, choice.words, onward, in_gap=True)}
    elif choice.words:
        places.add(_Place(group, choice.words, then))
    for run in choice.runs:
        onward = then
        for part in reversed(run):
            onward = _places(part, group, onward)
        places |= onward
    return frozenset(places)
