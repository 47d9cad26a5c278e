"""qidsbot score, import and export."""

import datetime
import sys
from dataclasses import asdict, fields
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

import typer

from bot.care.alerting import teams
from bot.cli.common import ACTOR, AsJson, open_clinic, print_json, warn
from bot.cli.files_output import print_import, print_scores, progress_bars
from bot.errors import Problem
from bot.exchange.reading.options import Options
from bot.instruments import add_folder
from bot.settings import load_settings

commands = typer.Typer()

File = Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV or .xlsx.")]
Encoding = Annotated[str | None, typer.Option(help="Such as cp1251, if the guess is wrong.")]
SheetName = Annotated[str | None, typer.Option(help="The sheet of a workbook to read.")]
Form = Annotated[str | None, typer.Option(metavar="ID", help="If the columns do not say. By default, qids-sr16.")]
Items = Annotated[str | None, typer.Option(metavar="COL,COL,...", help="The item columns, in the form's order.")]
Coding = Annotated[str | None, typer.Option(metavar="0-3|1-4", help="What the answers are numbered from.")]
Missing = Annotated[str | None, typer.Option(metavar="zero|prorate", help="Give a total though a domain is blank.")]
MissingCodes = Annotated[str | None, typer.Option(metavar="CODE,...", help="More values that mean “no answer”.")]
DropTotals = Annotated[bool, typer.Option("--drop-impossible-totals", help="Take such a total as blank.")]
PatientColumn = Annotated[str | None, typer.Option(metavar="COL", help="The column of patient references.")]
DateColumn = Annotated[str | None, typer.Option(metavar="COL", help="The column of dates.")]
DateOrder = Annotated[str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/25.")]
Day = Annotated[str | None, typer.Option("--date", metavar="DATE", help="The day of rows that have none.")]
WaveDays = Annotated[str | None, typer.Option(metavar="DAYS", help="How far apart waves with no dates are.")]
Zone = Annotated[str | None, typer.Option(help="Of the file's dates and times. By default, the clinic's.")]


@commands.command()
def score(
    context: typer.Context,
    file: File,
    instrument: Form = None,
    items: Items = None,
    coding: Coding = None,
    missing: Missing = None,
    missing_codes: MissingCodes = None,
    drop_impossible_totals: DropTotals = False,
    patient_column: PatientColumn = None,
    date_column: DateColumn = None,
    date_order: DateOrder = None,
    date: Day = None,
    wave_days: WaveDays = None,
    timezone: Zone = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    as_json: AsJson = False,
) -> None:
    from bot.exchange.formats.plain import json_list
    from bot.exchange.reading.notices import Notices
    from bot.exchange.scores import score_file

    settings, notices = load_settings(), Notices()
    if settings.instruments_dir:
        add_folder(settings.instruments_dir)
    with progress_bars() as progress:
        results = score_file(file, _options(context), notices, settings.timezone, progress)
        # The file is checked before the first result comes, so a fault leaves standard output empty.
        results = chain(list(islice(results, 1)), results)
    if as_json:
        sys.stdout.writelines(json_list(results, ensure_ascii=True))
    else:
        print_scores(results)
    for message in notices.all():
        warn(message)


@commands.command("import")
def import_checkins(
    context: typer.Context,
    file: File,
    instrument: Form = None,
    items: Items = None,
    coding: Coding = None,
    missing: Missing = None,
    missing_codes: MissingCodes = None,
    drop_impossible_totals: DropTotals = False,
    patient_column: PatientColumn = None,
    date_column: DateColumn = None,
    date_order: DateOrder = None,
    date: Day = None,
    wave_days: WaveDays = None,
    timezone: Zone = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    team: Annotated[str | None, typer.Option(help="The care team for new patients.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would happen, and store nothing.")] = False,
    as_json: AsJson = False,
) -> None:
    from bot.exchange.imports.checkins import import_file

    with open_clinic() as clinic, progress_bars() as progress:
        result = import_file(clinic, file, _options(context), ACTOR, None, dry_run, progress)
    for message in result.warnings:
        warn(message)
    if as_json:
        print_json(asdict(result))
    else:
        print_import(result)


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


def _day(text: str | None, option: str) -> datetime.date | None:
    try:
        return None if text is None else datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise Problem(f"{option} takes a date such as 2025-01-31, not “{text}”.") from None


def _options(context: typer.Context) -> Options:
    return Options(**{each.name: context.params[each.name] for each in fields(Options) if each.name in context.params})
