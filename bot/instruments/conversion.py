"""What a total suggests on other scales, by the tables in `forms/conversions.toml`."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bot.errors import Problem
from bot.instruments.catalogue import get_instrument

Range = tuple[int, int]

SCALE_NAMES = {"hamd17": "HAM-D17", "hamd21": "HAM-D21", "hamd24": "HAM-D24", "ids-sr30": "IDS-SR30"}


@dataclass(frozen=True)
class Table:
    source: str
    by_total: dict[int, dict[str, Range]]


def convert(total: int, instrument_id: str) -> dict[str, Range]:
    """The lowest and highest estimate on each scale that this total may validly be converted to."""
    by_total = table_for(instrument_id).by_total
    if total not in by_total:
        name = get_instrument(instrument_id).name
        raise Problem(f"A total on the {name} runs from 0 to {max(by_total)}, so cannot be {total}.", "total")
    return dict(by_total[total])


def can_convert(instrument_id: str) -> bool:
    return instrument_id in _tables()


def table_for(instrument_id: str) -> Table:
    starts = f"Conversions start from {', '.join(_tables())}."
    if instrument_id.strip().lower().startswith(("ham", "hrsd", "hdrs")):
        raise Problem(f"The tables run to the HAM-D, not from it, so a HAM-D total is not converted. {starts}", "from")
    form = get_instrument(instrument_id)
    if can_convert(form.id):
        return _tables()[form.id]
    if form.rated_by == "clinician":
        raise Problem(
            f"The tables were made from self-reports, and a clinician rates the {form.name}. {starts}", "from"
        )
    raise Problem(f"No conversion table covers the {form.name}. {starts}", "from")


def why_not(instrument_id: str, target: str) -> Problem:
    """For a scale that is not among those that `convert` gives."""
    form, valid = get_instrument(instrument_id), ", ".join(convert(0, instrument_id))
    if form.derived and target.startswith(form.derived.scale.id):
        return Problem(
            f"The paper says that its table does not validly convert an {form.name} total to a "
            f"{form.derived.scale.name} total. Score the items instead: they give that total exactly.",
            "to",
        )
    return Problem(f"A total on the {form.name} converts to {valid}, and not to “{target}”.", "to")


def describe(estimate: Range) -> str:
    """As the paper prints it: "7", or "9–10"."""
    return "–".join(map(str, dict.fromkeys(estimate)))


@cache
def _tables() -> dict[str, Table]:
    tables: dict[str, Table] = {}
    for table in tomllib.loads((Path(__file__).parent / "forms/conversions.toml").read_text("utf-8"))["tables"]:
        (_, *scales), *rows = (line.split() for line in table["rows"].splitlines())
        by_total: dict[int, dict[str, Range]] = {}
        for (low, high), *estimates in (map(_range, row) for row in rows):
            by_total |= {total: dict(zip(scales, estimates, strict=True)) for total in range(low, high + 1)}
        tables |= dict.fromkeys(table["instruments"], Table(table["source"], by_total))
    return tables


def _range(cell: str) -> Range:
    low, _, high = cell.partition("-")
    return int(low), int(high or low)
