"""qidsbot score, import, export and patient import."""

import sys
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from bot.care import escalation, teams
from bot.cli.common import ACTOR, AsJson, open_clinic, print_rows, warn
from bot.cli.patients import patient as patient_commands
from bot.errors import Problem

commands = typer.Typer()

File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV or .xlsx.")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1251, if the guess is wrong.")]
SheetName = Annotated[str | None, typer.Option(help="The sheet of a workbook to read.")]


@patient_commands.command("import")
def import_patients(file: File, encoding: Encoding = None, sheet: SheetName = None, as_json: AsJson = False) -> None:
    """Enrol a list of patients and print their links.

    The columns are patient and, optionally, any option of `patient add`.
    """
    from bot.exchange.roster import enrol_roster, read_roster

    rows = read_roster(file, warn, encoding, sheet)
    with open_clinic(for_links=True) as clinic:
        enrolled = enrol_roster(clinic, rows, ACTOR, None)
        with clinic.reading() as work:
            for name in dict.fromkeys(row.details.get("team") for row in rows):
                if not escalation.can_be_reached(team := teams.find_team(work, name), work.now):
                    warn(f"Nobody on {team.name} can be alerted yet. Run `qidsbot contact add`, and open its link.")
    if left := sum(each.link is None for each in enrolled):
        warn(
            f"Left as they were, having joined or been discharged: {left:,}. To change one, use `qidsbot patient set`."
        )
    print_rows([asdict(each) for each in enrolled], as_json, "")


@commands.command()
def export(
    format: Annotated[
        str | None,
        typer.Option(
            help="csv, xlsx, json, redcap, redcap-dictionary, qids01 or fhir. By default, as --output ends, or csv."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A file, in place of standard output.")] = None,
    patient: Annotated[str | None, typer.Option(metavar="REF", help="Only this patient.")] = None,
    team: Annotated[list[str] | None, typer.Option(help="Only this care team. May be repeated.")] = None,
    since: Annotated[str | None, typer.Option("--since", "--from", metavar="DATE", help="The first day.")] = None,
    until: Annotated[str | None, typer.Option("--until", "--to", metavar="DATE", help="The last day.")] = None,
    names: Annotated[bool, typer.Option("--names", help="Add patients' and raters' names, and notes.")] = False,
) -> None:
    """Write out check-ins, with totals and change from baseline."""
    from bot.exchange.export import Selection, start_export

    format = format or {".xlsx": "xlsx", ".json": "json"}.get(output.suffix.lower() if output else "", "csv")
    if format.lower() == "xlsx" and output is None and sys.stdout.isatty():
        raise Problem("A workbook cannot be shown in a terminal. Add --output check-ins.xlsx.")
    first, last = _day(since, "--since"), _day(until, "--until")
    with open_clinic() as clinic:
        with clinic.reading() as work:
            team_ids = [teams.find_team(work, name).id for name in team] if team else None
        started = start_export(clinic, format, Selection(patient, team_ids, first, last, names), ACTOR)
        if output:
            started.write_to(output)
            typer.echo(f"Wrote {output}.", err=True)
        else:
            sys.stdout.buffer.writelines(started.chunks)
            sys.stdout.buffer.flush()


def _day(text: str | None, option: str) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise Problem(f"{option} takes a date such as 2025-01-31, not “{text}”.") from None
