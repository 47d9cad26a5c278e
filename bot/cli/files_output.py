"""What `score` and `import` show a person."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import islice
from typing import TYPE_CHECKING

import typer

from bot.cli.common import print_rows

if TYPE_CHECKING:
    from bot.exchange.imports.checkins import ImportResult

TABLE_ROWS = 500
SCORE_COLUMNS = (
    *("patient", "date", "wave", "instrument", "total", "derived_total"),
    *("severity", "safety_flag", "missing", "filled"),
)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Bars in a terminal; elsewhere, a line for each tenth of a large file."""
    from rich.console import Console
    from rich.progress import Progress, TaskID

    console, tasks, tenths = Console(stderr=True), dict[str, TaskID](), set[tuple[str, int]]()

    def show(stage: str, done: int, total: int) -> None:
        if console.is_terminal:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)
        elif total >= 10_000 and (tenth := (stage, 10 * done // total)) not in tenths:
            tenths.add(tenth)
            typer.echo(f"{stage}: {done:,} of {total:,} rows", err=True)

    with Progress(console=console, transient=True) if console.is_terminal else nullcontext(Progress()) as bars:
        yield show


def print_scores(results: Iterator[dict[str, object]]) -> None:
    """In several tables if need be, since one is laid out in memory."""
    first = True
    while (page := list(islice(results, TABLE_ROWS))) or first:
        shown = [
            key for key in SCORE_COLUMNS if key == "total" or any(each.get(key) not in (None, []) for each in page)
        ]
        rows = [{key: result.get(key) for key in shown} for result in page]
        for row, result in zip(rows, page, strict=True):
            if isinstance(missing := row.get("missing"), list) and len(missing) > 4:
                row["missing"] = f"{len(missing)} domains"
            if result["safety_answer"] is None:
                row["safety_flag"] = "not answered"
        print_rows(rows, False, "No rows.")
        first = False


def print_import(result: "ImportResult") -> None:
    changed = result.added or result.given_total or result.baseline_resets
    print("Dry run: nothing was stored." if result.dry_run else "Imported." if changed else "Nothing new.")
    counts = {
        "Check-ins to add" if result.dry_run else "Check-ins added": result.added,
        "  of which unfinished, with no total": result.without_total,
        "Unfinished before, and now with a total": result.given_total,
        "New patients": result.new_patients,
        "Known patients with more check-ins": result.known_patients,
        "Baseline resets": result.baseline_resets,
        "Already stored": result.already_there,
        "Stored with other answers, and kept so": result.different,
        "Repeated in the file": result.repeated,
        "Rows with no answers": result.blank,
    }
    for label, count in counts.items():
        if count:
            print(f"{count:>9,}  {label}")
    if result.risk_count:
        print(f"\nAnswers of 2 or more to the suicide item: {result.risk_count:,}. Nobody is alerted, so review them.")
        risks = [
            {"patient": risk.patient, "date": risk.at.date(), "answer": risk.answer, "row": risk.row}
            for risk in result.risk_answers
        ]
        print_rows(risks, False, "")
        if len(risks) < result.risk_count:
            print(f"These are the newest {len(risks):,}. An export has them all, under safety_flag.")
