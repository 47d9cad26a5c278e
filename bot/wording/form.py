"""The words that a form is asked in."""

import hashlib
from functools import cache
from typing import Literal

from pydantic import Field, ValidationError

from bot.errors import Problem
from bot.instruments import Instrument, get_instrument
from bot.instruments.catalogue import read_data
from bot.instruments.model import Data

DEFAULT_LANGUAGE = "en"


class ItemWording(Data):
    title: str
    options: tuple[str, ...]
    question: str = ""
    period: str = ""
    """Replaces the form's own period, as weight does with its two weeks."""


class Wording(Data):
    instrument: str
    language: str = DEFAULT_LANGUAGE
    source: Literal["built-in", "official", "custom"]
    """Built-in is this project's paraphrase; official was read from the clinic's copy of the form."""
    period: str
    items: dict[str, ItemWording]
    pairs: dict[str, ItemWording] = Field(default_factory=dict)
    """The less, same or more question that opens an either/or pair, under the pair's first key."""

    @property
    def id(self) -> str:
        """The same words always have the same id."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:16]

    @property
    def label(self) -> str:
        return "built-in (not the validated text)" if self.source == "built-in" else self.source

    def faults(self, instrument: Instrument) -> list[str]:
        """Whatever would leave a question unasked, or put an option under the wrong number."""
        wanted = [("item", item.key, item.options, self.items) for item in instrument.items]
        wanted += [("pair", first, 3, self.pairs) for first, _ in instrument.either_or]
        faults = [f"there is no item {key} on {instrument.name}" for key in self.items if key not in instrument.by_key]
        for kind, key, count, entries in wanted:
            if key not in entries:
                faults.append(f"{kind} {key} is missing")
            elif len(entries[key].options) != count:
                faults.append(f"{kind} {key} has {len(entries[key].options)} options, not {count}")
            elif not all(text.strip() for text in (entries[key].title, *entries[key].options)):
                faults.append(f"{kind} {key} has a blank title or option")
        return faults


@cache
def built_in_wording(instrument_id: str) -> Wording:
    file = f"{instrument_id}.wording.toml"
    data = read_data(instrument_id, "wording") | {"instrument": instrument_id, "source": "built-in"}
    try:
        wording = Wording.model_validate(data)
    except ValidationError as errors:
        error = errors.errors()[0]
        raise Problem(f"{file}: {'.'.join(map(str, error['loc']))}: {error['msg']}.") from None
    if faults := wording.faults(get_instrument(instrument_id)):
        raise Problem(f"{file}: {'; '.join(faults)}.")
    return wording
