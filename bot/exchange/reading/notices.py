"""Warnings, kept few."""

import re
from collections import Counter

SHOWN = 10


class Notices:
    """Of warnings that differ only in their numbers, keeps the first few and counts the rest."""

    def __init__(self) -> None:
        self._kept: dict[str, list[str]] = {}
        self._counts = Counter[str]()

    def __call__(self, message: str, kind: str | None = None) -> None:
        kind = kind or re.sub(r"\d+", "", message)
        self._counts[kind] += 1
        if self._counts[kind] <= SHOWN:
            self._kept.setdefault(kind, []).append(message)

    def all(self) -> list[str]:
        messages = []
        for kind, kept in self._kept.items():
            more = self._counts[kind] - len(kept)
            messages += [*kept[:-1], kept[-1] + (f" There are {more:,} more like this." if more else "")]
        return messages
