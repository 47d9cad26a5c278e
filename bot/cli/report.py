"""qidsbot report."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from bot.cli.common import AsJson, open_clinic, print_json, warn
from bot.errors import Problem

if TYPE_CHECKING:
    from bot.charts.cohort import Format
    from bot.reporting import Part, Section

commands = typer.Typer()

WIDEST = 88
INDENT = 2


@commands.command()
def report(
    team: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this team. Can be repeated.")] = None,
    since: Annotated[str | None, typer.Option("--since", "--from", metavar="YYYY-MM-DD", help="First day.")] = None,
    until: Annotated[str | None, typer.Option("--until", "--to", metavar="YYYY-MM-DD", help="Last day.")] = None,
    plots: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the plots here.")] = None,
    plot_format: Annotated[Literal["png", "svg"], typer.Option(help="The plots' file type.")] = "png",
    as_json: AsJson = False,
) -> None:
    from rich.progress import Progress

    from bot.reporting import build_report, parts_of, read_filters, scope_of

    errors = Console(stderr=True)
    with open_clinic() as clinic:
        with clinic.reading() as work:
            filters = read_filters(work, team or (), since, until)
        if plots:
            _make_folder(plots)
        with Progress(console=errors, transient=True, disable=not errors.is_terminal) as bar:
            task = bar.add_task("Reading patients", total=None)
            made = build_report(clinic, filters, lambda done, total: bar.update(task, completed=done, total=total))
    parts = parts_of(made)
    if as_json:
        print_json(made.as_json())
    else:
        _show(scope_of(made), parts)
    if plots:
        _write_plots(parts, plots, plot_format)


def _show(scope: str, parts: Sequence["Part"]) -> None:
    console = Console(highlight=False)
    console.width = min(console.width, WIDEST) if console.is_terminal else WIDEST
    # A file or pipe in a legacy code page has no minus sign or thin rule.
    plain = str.maketrans({"−": "-", "–": "-", "·": "-"} if console.options.ascii_only else {})
    with console.capture() as page:
        console.print(Text("Cohort report", "bold"), Text(scope, "dim"), sep="\n")
        for part in parts:
            console.print()
            console.print(Rule(Text(part.title, "bold cyan"), align="left", style="cyan"))
            for section in part.sections:
                _show_section(console, section)
    for line in page.get().translate(plain).splitlines():
        print(line.rstrip().encode(console.encoding, "replace").decode(console.encoding))


def _show_section(console: Console, section: "Section") -> None:
    console.print()
    console.print(Text(section.title, "bold"))
    if section.rows:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="", border_style="dim")
        for place, name in enumerate(section.columns):
            table.add_column(Text(name), justify="right" if place else "left", overflow="fold")
        for row in section.rows:
            table.add_row(*map(Text, row))
        console.print(Padding(table, (0, 0, 1 if section.notes else 0, INDENT), expand=False))
    notes = Table.grid(padding=(0, 1))
    for note in section.notes:
        notes.add_row(Text("·", "cyan"), Text(note))
    console.print(Padding.indent(notes, INDENT))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        why = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise Problem(f"Cannot use {folder} as the folder for plots: {why}.", "plots") from None


def _write_plots(parts: Sequence["Part"], folder: Path, format: "Format") -> None:
    plots = [section.plot for part in parts for section in part.sections if section.plot]
    if not plots:
        warn("There is too little data for any plot.")
    for plot in plots:
        path = folder / f"{plot.name}.{format}"
        path.write_bytes(plot.draw(format))
        path.with_suffix(".txt").write_text(f"{plot.text}\n", encoding="utf-8")
        typer.echo(f"Wrote {path}", err=True)
