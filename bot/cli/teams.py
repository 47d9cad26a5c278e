"""qidsbot team ..."""

from typing import Annotated

import typer

from bot.care.actions import protocol as protocol_actions
from bot.care.actions import teams as actions
from bot.care.alerting import escalation, failed_drills, teams, weekly_drill
from bot.cli import finding, rota
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.errors import Problem

commands = typer.Typer()
team = typer.Typer(no_args_is_help=True)
commands.add_typer(team, name="team")
team.add_typer(rota.team)

Phone = Annotated[str | None, typer.Option(help="Shown to patients with the crisis lines.")]
Wait = Annotated[str | None, typer.Option(metavar="MINUTES", help="In place of QIDSBOT_ESCALATE_AFTER_MINUTES.")]


@team.command("add")
def add_team(name: str, phone: Phone = None, escalate_after: Wait = None, as_json: AsJson = False) -> None:
    """Add a care team."""
    with open_clinic() as clinic:
        added = clinic.do(actions.add, OPERATOR, name, phone or "", escalate_after or "")
    if as_json:
        print_json({"id": added.id, "team": added.name})
    else:
        print(f"Added {added.name}. Give it someone to alert with `qidsbot contact add NAME --team ...`.")


@team.command("set")
def change_team(
    name: str,
    rename: Annotated[str | None, typer.Option(help="A new name.")] = None,
    phone: Phone = None,
    escalate_after: Wait = None,
    protocol: Annotated[
        str | None, typer.Option(help="What whoever takes an alert should do, for the call card.")
    ] = None,
) -> None:
    """Change a team. An empty value clears a detail."""
    with open_clinic() as clinic:
        found = clinic.do(actions.change, OPERATOR, finding.team_id(clinic, name), rename, phone, escalate_after)
        if protocol is not None:
            clinic.do(protocol_actions.change, OPERATOR, found.id, protocol)
    print(f"Changed {found.name}.")


@team.command("weekly-drill")
def set_weekly_drill(
    name: Annotated[str | None, typer.Argument(help="The default team, if not set.")] = None,
    day: Annotated[str, typer.Option(help="Such as tue.")] = "",
    at: Annotated[str, typer.Option("--time", help="Such as 10:00, in QIDSBOT_TIMEZONE.")] = "",
    off: Annotated[bool, typer.Option("--off", help="Stop it.")] = False,
) -> None:
    """Have a drill run by itself each week. Admins are told if it fails."""
    if off == bool(day.strip()):
        raise Problem("Give either --day and --time, or --off.")
    with open_clinic() as clinic:
        found = clinic.do(actions.set_weekly_drill, OPERATOR, finding.team_id(clinic, name), day, at)
        with clinic.reading() as work:
            if not off and not failed_drills.admins(work):
                warn("No admin would be sent word of a failure. Use `qidsbot contact tie CONTACT USERNAME`.")
    when = f"a drill every {weekly_drill.describe(found)} ({clinic.settings.timezone})"
    print(f"{found.name} has {'no weekly drill' if off else when}.")


@team.command("list")
def list_teams(as_json: AsJson = False) -> None:
    """List the teams, and whether each can be alerted."""
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [
            {
                "id": found.id,
                "team": found.name,
                "contacts": len(found.contacts),
                "reachable": escalation.can_be_reached(found, work.now),
                "escalate_after_minutes": found.escalate_after_minutes or work.settings.escalate_after_minutes,
                "weekly_drill": weekly_drill.describe(found),
            }
            for found in teams.all_teams(work)
        ]
    print_rows(rows, as_json, "No teams.")
