"""Scoring a file, with nothing stored."""

from collections.abc import Iterator
from pathlib import Path

from bot.exchange.reading.entries import Entry, Progress, read_entries
from bot.exchange.reading.notices import Notices
from bot.exchange.reading.options import Options
from bot.exchange.spool import Spool
from bot.instruments import get_instrument
from bot.safety.rules import is_risk

Result = dict[str, object]


def score_file(
    path: Path, options: Options, warn: Notices, zone: str = "UTC", progress: Progress | None = None
) -> Iterator[Result]:
    """A result for each form, in the file's order. The whole file is checked before the first is given."""
    with Spool[Result]() as spool:
        for entry in read_entries(path, options, zone, warn, progress):
            spool.add(result_of(entry))
        yield from spool


def result_of(entry: Entry) -> Result:
    form = get_instrument(entry.instrument)
    return {
        "patient": entry.patient,
        "date": entry.when and entry.when.isoformat(),
        **({"wave": entry.wave} if entry.wave else {}),
        "instrument": entry.instrument,
        "total": entry.total,
        "severity": None if entry.total is None else form.scale.severity(entry.total),
        "safety_flag": is_risk(entry.safety_peak, form.id),
        "safety_answer": entry.safety_peak,
        "missing": list(entry.missing),
        "filled": entry.filled,
        **({"derived_total": entry.derived_total} if form.derived else {}),
        "file_total": entry.file_total,
        **({"note": entry.texts["note"]} if "note" in entry.texts else {}),
    }
