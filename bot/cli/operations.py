"""qidsbot doctor, backup, restore, change-bot and key rotate."""

import shutil
import sys
import textwrap
from contextlib import closing, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bot.care.clinic import Clinic
from bot.cli.common import ACTOR, OPERATOR, AsJson, print_json, warn
from bot.clock import Clock
from bot.errors import Problem
from bot.operations.doctor.finding import Finding, Status
from bot.operations.words import count
from bot.settings import key_file, load_settings

commands = typer.Typer()
key = typer.Typer(no_args_is_help=True)
commands.add_typer(key, name="key")

Yes = Annotated[bool, typer.Option("--yes", help="Do not ask.")]

LABELS = {Status.FAILURE: ("FAIL", "red"), Status.WARNING: ("warn", "yellow"), Status.OK: ("ok", "green")}
INDENT = " " * 6


@commands.command()
def doctor(as_json: AsJson = False) -> None:
    from bot.operations.doctor.examine import examine

    findings = examine(Clock())
    failures, warnings = (sum(f.status == status for f in findings) for status in (Status.FAILURE, Status.WARNING))
    if as_json:
        print_json({"ready": not failures, "findings": [asdict(finding) for finding in findings]})
    else:
        for finding in findings:
            _print_finding(finding)
        print(flush=True)
    if failures:
        raise Problem(f"Not ready for real patients: {count(failures, 'failure')}, {count(warnings, 'warning')}.")
    if not as_json:
        print(f"Nothing found that endangers an alert. {count(warnings, 'warning')}.")


@commands.command()
def backup(
    file: Annotated[str, typer.Argument(help="A file, or a folder to put a dated file in.")], as_json: AsJson = False
) -> None:
    from bot.operations.backup import back_up

    if file == "-":
        raise Problem("A backup is read back and checked, so it needs a file, not standard output.")
    target = Path(file).expanduser().absolute()
    if file.endswith("/"):
        target.mkdir(parents=True, exist_ok=True, mode=0o700)
    made = back_up(load_settings(), Clock(), target, ACTOR)
    counts = {name: made.rows[name] for name in ("patients", "checkins", "alerts")}
    if not (counts["patients"] or made.rows["contacts"]):
        warn("This database has no patients and no contacts. Check QIDSBOT_DATA_DIR and QIDSBOT_DATABASE_URL.")
    if as_json:
        print_json({"file": made.file, "made_at": made.manifest.made_at} | counts)
    else:
        held = ", ".join(map(count, counts.values(), ("patient", "check-in", "alert")))
        print(f"Wrote {made.file}: {held}.\nIt cannot be read without the secret key. Keep a copy of that elsewhere.")


@commands.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `qidsbot backup` wrote.")],
    old_key: Annotated[
        str | None, typer.Option("--key-file", metavar="FILE", help="The backup's key, if not today's. - is stdin.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Say what would change, and change nothing.")] = False,
    yes: Yes = False,
) -> None:
    from bot.operations import changes
    from bot.operations import restore as restoring
    from bot.operations.staging import stage

    settings = load_settings()
    with stage(settings, file, old_key and _read_key(old_key)) as staged:
        print(f"{file} is whole. It was made on {staged.manifest.made_at:%Y-%m-%d at %H:%M} UTC.", flush=True)
        found = changes.preview(settings, staged.database)
        for warning in found.warnings:
            warn(warning)
        if check:
            print("Nothing was changed.")
            return
        if found.replaces_data and not yes:
            _confirm("Replace the data with this backup? A copy of what is there now will be kept.")
        with closing(Clinic.open(settings)) as clinic:
            copy = restoring.restore(clinic, staged, ACTOR, found.dropped_alerts)
    print(f"Restored.{f' What it replaced is in {copy}.' if copy else ''} Now run `qidsbot doctor`.")


@commands.command("change-bot")
def change_bot(yes: Yes = False) -> None:
    from bot.operations import bot_change

    with closing(Clinic.open(load_settings())) as clinic:
        change = bot_change.plan(clinic)
        print(bot_change.consequences(change), flush=True)
        if not yes:
            _confirm(f"Change to @{change.new}?")
        clinic.do(bot_change.carry_out, OPERATOR, change)
    print(f"This clinic now uses @{change.new}. Start the service, have the contacts open it, and run `qidsbot drill`.")


@key.command()
def rotate(
    new_key_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Holds the new key; - is stdin. Needed with QIDSBOT_SECRET_KEY.")
    ] = None,
    yes: Yes = False,
) -> None:
    """Encrypt everything again under a new key. Stop the service first."""
    from bot.operations.key_change import change_key

    settings, new_secret = load_settings(), _read_key(new_key_file) if new_key_file else None
    if not yes:
        _confirm("Change the key? Staff are signed out, and links to acknowledge that were sent stop working.")
    changed = change_key(settings, new_secret, ACTOR)
    print(f"The database now opens with the new key only. {count(changed.values, 'value')} encrypted again.")
    if changed.old_key_file:
        print(f"The new key is in {key_file()}. Keep a copy of it elsewhere.")
        print(f"The old one, which earlier backups need, is in {changed.old_key_file}.")
    else:
        print("Set QIDSBOT_SECRET_KEY to the new key, for every replica. Keep the old one for earlier backups.")
    print("Then start the service, and make a backup.")


def _print_finding(finding: Finding) -> None:
    label, colour = LABELS[finding.status]
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    wrapper = textwrap.TextWrapper(width, INDENT, INDENT, break_long_words=False, break_on_hyphens=False)
    typer.echo(typer.style(label.ljust(len(INDENT)), colour, bold=True) + wrapper.fill(finding.message).lstrip())
    if finding.fix:
        typer.secho(wrapper.fill(finding.fix), dim=True)


def _confirm(question: str) -> None:
    try:
        agreed = typer.confirm(question, err=True)
    except typer.Abort:
        agreed = False
    if not agreed:
        raise Problem("Nothing was changed. To go ahead without being asked, add --yes.")


def _read_key(name: str) -> str:
    from bot.operations.key_change import LONGEST_KEY_FILE, read_key

    with nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as file:
        return read_key(file.read(LONGEST_KEY_FILE + 1), "Standard input" if name == "-" else name)
