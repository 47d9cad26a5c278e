"""What a form is made of. Its words are kept apart, in `bot.wording`."""

import re
from collections.abc import Mapping
from enum import IntEnum
from functools import cached_property
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Answers = Mapping[str, int]
"""Option numbers by item key. A blank item has no entry."""


class Concern(IntEnum):
    NONE = 0
    FLAG = 1
    """On the worklist, and pages nobody."""
    ALERT = 2
    URGENT = 3


def usual_concern(answer: int | None) -> Concern:
    """As on the QIDS, whose answers 0 to 3 are these four."""
    return Concern(min(answer or 0, Concern.URGENT))


class Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Scale(Data):
    """How to read a total."""

    id: str
    name: str
    bands: dict[str, int]
    """The highest total of each severity band, mildest first."""
    remission: int
    relapse: int
    reliable_change: int

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        tops = list(self.bands.values())
        if not tops or tops != sorted(set(tops)):
            raise ValueError("the bands must rise, mildest first")
        return self

    @property
    def highest(self) -> int:
        return max(self.bands.values())

    def severity(self, total: int) -> str:
        return next(band for band, top in self.bands.items() if total <= top)


class Scoring(Data):
    """A total: the sum over the domains of each one's highest item."""

    scale: Scale
    domains: dict[str, tuple[str, ...]]


class Item(Data):
    key: str = Field(pattern=r"^[a-z0-9_]{1,24}$")
    options: int = Field(4, ge=2, le=8)
    buttons: Literal["numbers", "words"] = "numbers"
    only_if: str | None = None
    """Asked only when this other item is above 0."""
    copy_of: str | None = None
    """Never asked: it takes this other item's answer."""

    @model_validator(mode="before")
    @classmethod
    def _key_alone(cls, value: object) -> object:
        return {"key": value} if isinstance(value, str) else value

    @property
    def number(self) -> str | None:
        """As printed on the form: "12", "9A", or nothing."""
        return self.key.upper() if re.fullmatch(r"\d+[a-z]?", self.key) else None


class Instrument(Data):
    id: str = Field(pattern=r"^[a-z0-9-]{1,40}$")
    name: str
    rated_by: Literal["patient", "clinician"] = "patient"
    items: tuple[Item, ...]
    either_or: tuple[tuple[str, str], ...] = ()
    """Pairs of items, less then more, of which one is answered."""
    safety_item: str | None = None
    alerting_answers: tuple[int, ...] | None = None
    """The safety item's answers that alert the team. If none are named, 2 and above, and urgently from 3."""
    urgent_answers: tuple[int, ...] = ()
    scoring: Scoring
    derived: Scoring | None = None
    """A second total that the same answers give."""

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if len(self.by_key) != len(self.items):
            raise ValueError("two items have the same key")
        named = [self.safety_item, *(key for pair in self.either_or for key in pair)]
        named += [key for item in self.items for key in (item.only_if, item.copy_of)]
        named += [key for scoring in self.scorings for keys in scoring.domains.values() for key in keys]
        if unknown := sorted({key for key in named if key and key not in self.by_key}):
            raise ValueError(f"there is no item {unknown[0]}")
        for scoring in self.scorings:
            highest = sum(max(self.by_key[key].options for key in keys) - 1 for keys in scoring.domains.values())
            if highest != scoring.scale.highest:
                raise ValueError(f"the domains add up to {highest}, but the bands end at {scoring.scale.highest}")
        return self

    @model_validator(mode="after")
    def _can_alert(self) -> Self:
        named = {*(self.alerting_answers or ()), *self.urgent_answers}
        if self.safety_item is None:
            if named:
                raise ValueError("it names alerting answers, but no safety_item")
            return self
        item = self.by_key[self.safety_item]
        if item.copy_of:
            raise ValueError(f"safety item {item.key} is a copy, so it is never asked and could never alert")
        if unknown := sorted(named - set(range(item.options))):
            raise ValueError(f"safety item {item.key} has no answer {unknown[0]}, only 0 to {item.options - 1}")
        if all(self.concern(answer) < Concern.ALERT for answer in range(item.options)):
            raise ValueError(
                f"no answer to safety item {item.key} would alert anyone. Name those that should, counting from 0, "
                "such as alerting_answers = [1]"
            )
        return self

    @cached_property
    def by_key(self) -> dict[str, Item]:
        return {item.key: item for item in self.items}

    @cached_property
    def _pairs(self) -> dict[str, tuple[str, str]]:
        return {key: pair for pair in self.either_or for key in pair}

    @cached_property
    def length(self) -> int:
        """The 16 in "12 of 16"."""
        return sum(item.key.isdigit() for item in self.items)

    @property
    def scale(self) -> Scale:
        return self.scoring.scale

    @property
    def scorings(self) -> tuple[Scoring, ...]:
        return (self.scoring, self.derived) if self.derived else (self.scoring,)

    def pair_of(self, key: str) -> tuple[str, str] | None:
        return self._pairs.get(key)

    def safety_answer(self, answers: Answers) -> int | None:
        return answers.get(self.safety_item) if self.safety_item else None

    def concern(self, answer: int | None) -> Concern:
        """What this answer to the safety item calls for."""
        if answer in self.urgent_answers:
            return Concern.URGENT
        if answer is None or self.alerting_answers is None:
            return usual_concern(answer)
        if answer in self.alerting_answers:
            return Concern.ALERT
        return Concern.FLAG if 0 < answer < min(self.alerting_answers, default=0) else Concern.NONE

    def gravest(self, *answers: int | None) -> int | None:
        given = (answer for answer in answers if answer is not None)
        return max(given, key=lambda answer: (self.concern(answer), answer), default=None)

    def with_copies(self, answers: Answers) -> dict[str, int]:
        copies = {item.key: answers[item.copy_of] for item in self.items if item.copy_of and item.copy_of in answers}
        return {**answers, **copies}
