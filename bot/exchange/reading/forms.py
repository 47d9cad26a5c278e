"""The names that people give the forms."""

import re
from functools import lru_cache

from bot.errors import Problem
from bot.exchange.reading.table import plain_name
from bot.instruments import Instrument, all_instruments, get_instrument

_USUAL = {
    "qids-sr16": r"qids(16)?(sr|r|selfreport|selfrated)?(16)?",
    "qids-c16": r"qids(16)?(c|cr|clinician|clinicianrated)(16)?",
    "ids-sr30": r"ids(30)?(sr|r|selfreport|selfrated)?(30)?",
}


def find_form(text: str) -> Instrument | None:
    forms = all_instruments()
    id = text if text in forms else _id_of(text, tuple(forms))
    return forms[id] if id else None


@lru_cache(256)
def _id_of(text: str, ids: tuple[str, ...]) -> str | None:
    name = plain_name(text)
    exact = (id for id in ids if name in (plain_name(id), plain_name(get_instrument(id).name)))
    usual = (id for id, pattern in _USUAL.items() if re.fullmatch(pattern, name))
    return next(exact, None) or next(usual, None)


def read_form(text: str) -> Instrument:
    if form := find_form(text):
        return form
    raise Problem(
        f"“{text[:40]}” is not one of {', '.join(all_instruments())}. "
        "Mend the name, or take the rows of other questionnaires out of the file."
    )


@lru_cache(64)
def names_no_rater(text: str) -> bool:
    """A bare “QIDS” may be the patient's form or the clinician's."""
    return plain_name(text) in ("qids", "qids16")
