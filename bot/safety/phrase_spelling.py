"""Reads typed text as words, in any script, whatever its case, accents, slang and slips of the thumb."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, product

STOP = "<stop>"
"""Stands for punctuation, an emoji, a line break, and either end of the message."""
SHORTEST_SWAPPED = 4
SHORTEST_MISTYPED = 6
"""One wrong letter in a shorter word usually makes another word: kill and will, pills and bills."""

Word = tuple[str, int, int]
"""With where it starts and ends in the text."""

_JOINERS = re.compile("['’‘‛`´ʼ′‐‑-]")
# Latin, Greek and Cyrillic accents, Hebrew and Arabic vowel points, and emoji styles. Other marks spell the word.
_OPTIONAL_MARK = re.compile("[\u0300-\u036f\u0591-\u05c7\u0640\u064b-\u065f\ufe00-\ufe0f]")
# Thai, Lao, Tibetan, Burmese, Khmer, Japanese, Chinese, and Korean, whose spacing varies. Each character is a word.
_UNSPACED = re.compile("[\u0e00-\u109f\u1100-\u115f\u1780-\u17ff\u3005-\u9fff\U00020000-\U0003ffff]")
_PLAIN_LETTERS = str.maketrans("ıłøđ", "ilod")
_WORD = re.compile(r"a[am]*|um*|0+|(?:\.| -|- )[ .m-]*")


class _Table(dict[int, str]):
    """For str.translate, filled as characters are met."""

    def __init__(self, convert: Callable[[str], str]) -> None:
        self._convert = convert

    def __missing__(self, code: int) -> str:
        self[code] = converted = self._convert(chr(code))
        return converted


def _kind(character: str) -> str:
    """One of the characters that _WORD is written in."""
    if _JOINERS.match(character):
        return "-" if character == "-" else " "
    if character.isdecimal():
        return "0"
    base = unicodedata.normalize("NFKD", character)[0]
    category = unicodedata.category(base)
    # The range is the later parts of a Korean syllable.
    if category[0] == "M" or category == "Cf" or "\u1160" <= base <= "\u11ff":
        return "m"
    if character.isalpha():
        return "u" if _UNSPACED.match(base) else "a"
    return " " if category == "Zs" or character in "\t_*" else "."


def _plain(character: str) -> str:
    if unicodedata.category(character) == "Cf":
        return ""
    return _OPTIONAL_MARK.sub("", unicodedata.normalize("NFKD", character).casefold()).translate(_PLAIN_LETTERS)


_KINDS, _PLAIN = _Table(_kind), _Table(_plain)


def split(text: str) -> list[Word]:
    kinds = text.translate(_KINDS)
    spans = (match.span() for match in _WORD.finditer(kinds))
    return [(text[start:end].translate(_PLAIN) if kinds[start] in "au0" else STOP, start, end) for start, end in spans]


def ways_to_type(text: str) -> list[list[Word]]:
    """With and without each word's apostrophes and hyphens."""
    choices = [dict.fromkeys((chunk, _JOINERS.sub("", chunk))) for chunk in text.split()]
    return [split(" ".join(chunks)) for chunks in product(*choices)]


def letters(words: Iterable[Word]) -> tuple[str, ...]:
    return tuple(word for word, _, _ in words)


class Spellings:
    """Turns slang and contractions into the words that they stand for."""

    def __init__(self, table: Mapping[str, Sequence[str]]) -> None:
        self._meanings = {
            letters(way): letters(split(meaning))
            for meaning, spellings in table.items()
            for spelling in spellings
            for way in ways_to_type(spelling)
            if way
        }
        self._lengths: dict[str, list[int]] = {}
        for first, length in sorted({(spelling[0], len(spelling)) for spelling in self._meanings}, reverse=True):
            self._lengths.setdefault(first, []).append(length)
        self.words = {word for spelling in self._meanings for word in spelling}

    def apply(self, words: list[Word]) -> list[Word]:
        texts, done = letters(words), 0
        respelt: list[Word] = []
        for at in (at for at, text in enumerate(texts) if text in self._lengths):
            for length in self._lengths[texts[at]]:
                spelling = texts[at : at + length]
                if at >= done and spelling in self._meanings:
                    respelt += words[done:at]
                    done = at + len(spelling)
                    respelt += [(word, words[at][1], words[done - 1][2]) for word in self._meanings[spelling]]
        return respelt + words[done:]


class Typos:
    """Finds the known word that a stretched or mistyped one was meant to be."""

    def __init__(self, known: Iterable[str], not_typos: Iterable[str]) -> None:
        words = sorted((word for word in known if word.isalpha()), key=lambda word: (len(word), word))
        self._as_typed = {*words, *not_typos}
        self._longest = max(map(len, words), default=0) + 1
        self._squeezed: dict[str, list[str]] = {}
        self._slips: dict[str, str] = {}
        self._blanked: dict[str, str] = {}
        for word in words:
            self._squeezed.setdefault(_squeeze(word), []).append(word)
            # The first letter is seldom the wrong one, and changing it makes other words: cutting and putting.
            for at in range(1, len(word) + 1):
                if len(word) >= SHORTEST_SWAPPED:
                    self._slips[word[: at - 1] + word[at : at + 1] + word[at - 1] + word[at + 1 :]] = word
                if len(word) >= SHORTEST_MISTYPED:
                    self._slips[word[:at] + word[at + 1 :]] = word
                    self._blanked[f"{word[:at]}?{word[at + 1 :]}"] = self._blanked[f"{word[:at]}?{word[at:]}"] = word

    def mend(self, word: str) -> str:
        if len(word) < 3 or word in self._as_typed:
            return word
        if len(squeezed := _squeeze(word)) < len(word):
            for known in reversed(self._squeezed.get(squeezed, ())):
                if all(typed >= meant for typed, meant in zip(_runs(word), _runs(known), strict=True)):
                    return known
        if word in self._slips:
            return self._slips[word]
        if SHORTEST_MISTYPED <= len(word) <= self._longest:
            for at in range(1, len(word)):
                if meant := self._blanked.get(f"{word[:at]}?{word[at + 1 :]}"):
                    return meant
        return word


def _squeeze(word: str) -> str:
    return "".join([letter for letter, _ in groupby(word)])


def _runs(word: str) -> list[int]:
    return [len(list(run)) for _, run in groupby(word)]
