"""qidsbot team ..., qidsbot contact ... and qidsbot drill."""

import time
from dataclasses import asdict
from datetime import timedelta
from typing import Annotated

import typer

from bot import health
from bot.care.alerting import alerts, escalation, teams
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.cli.alerts import describe, describe_event
from bot.cli.common import ACTOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.errors import Problem
from bot.store.tables import Alert, AlertStatus, Contact, EventKind

commands = typer.Typer()
team = typer.Typer(help="Manage care teams.", no_args_is_help=True)
contact = typer.Typer(help="Manage who is alerted.", no_args_is_help=True)
commands.add_typer(team, name="team")
commands.add_typer(contact, name="contact")

Phone = Annotated[str | None, typer.Option(help="Shown to patients with the crisis lines.")]
Wait = Annotated[str | None, typer.Option(metavar="MINUTES", help="In place of QIDSBOT_ESCALATE_AFTER_MINUTES.")]
Who = Annotated[str, typer.Argument(metavar="CONTACT", help="A name, or an id from `contact list`.")]
Level = Annotated[int | None, typer.Option(help="Level 1 is alerted first.")]
Hours = Annotated[str | None, typer.Option(help='On-call hours, such as "mon-fri 09:00-17:00". Always, if not set.')]
Zone = Annotated[str | None, typer.Option(help="The time zone of those hours. QIDSBOT_TIMEZONE, if not set.")]
Urls = Annotated[list[str] | None, typer.Option("--notify", metavar="URL", help="An Apprise URL. May be repeated.")]

DRILL_STALLED = timedelta(seconds=15)


@team.command("add")
def add_team(name: str, phone: Phone = None, escalate_after: Wait = None, as_json: AsJson = False) -> None:
    """Add a care team."""
    with open_clinic() as clinic, clinic.writing() as work:
        added = teams.add_team(work, name, phone or "", escalate_after or "")
        work.audit(ACTOR, "added a team", detail=f"team {added.id}")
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
) -> None:
    """Change a team. An empty value clears a detail."""
    with open_clinic() as clinic, clinic.writing() as work:
        found = teams.find_team(work, name)
        teams.update_team(work, found, rename, phone, escalate_after)
        work.audit(ACTOR, "changed a team", detail=f"team {found.id}")
    print(f"Changed {found.name}.")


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
            }
            for found in teams.all_teams(work)
        ]
    print_rows(rows, as_json, "No teams.")


@contact.command("add")
def add_contact(
    name: str,
    level: Level = 1,
    team: Annotated[str | None, typer.Option(help="The care team. The default one, if not set.")] = None,
    hours: Hours = None,
    timezone: Zone = None,
    urls: Urls = None,
    as_json: AsJson = False,
) -> None:
    """Add a person or a Telegram group to a team, and print their link."""
    with open_clinic(for_links=True) as clinic, clinic.writing() as work:
        added = teams.add_contact(work, teams.find_team(work, team), name, str(level), hours or "", timezone or "")
        _add_channels(work, added, urls)
        work.audit(ACTOR, "added a contact", detail=f"contact {added.id}")
        invitation = invites.invite(work, added)
    _print_link(added, invitation, as_json)


@contact.command("set")
def change_contact(
    who: Who,
    rename: Annotated[str | None, typer.Option(help="A new name.")] = None,
    level: Level = None,
    hours: Hours = None,
    timezone: Zone = None,
    urls: Urls = None,
    clear_notify: Annotated[bool, typer.Option("--clear-notify", help="Remove their second channels.")] = False,
) -> None:
    """Change a contact. An empty value clears a detail."""
    with open_clinic() as clinic, clinic.writing() as work:
        found = _find(work, who)
        old_channels = [channel.id for channel in found.channels] if clear_notify else []
        teams.update_contact(work, found, rename, level, hours, timezone)
        _add_channels(work, found, urls)
        for channel_id in old_channels:
            teams.remove_channel(work, found, channel_id)
        work.audit(ACTOR, "changed a contact", detail=f"contact {found.id}")
    print(f"Changed {found.name}.")


@contact.command("invite")
def invite_contact(who: Who, as_json: AsJson = False) -> None:
    """Print a new link, for a new phone or when the first ran out."""
    with open_clinic(for_links=True) as clinic, clinic.writing() as work:
        found = _find(work, who)
        work.audit(ACTOR, "made a new link", detail=f"contact {found.id}")
        invitation = invites.invite(work, found)
    _print_link(found, invitation, as_json)


@contact.command("remove")
def remove_contact(who: Who) -> None:
    """Take a contact off their team."""
    with open_clinic() as clinic, clinic.writing() as work:
        found = _find(work, who)
        teams.remove_contact(work, found)
        work.audit(ACTOR, "removed a contact", detail=f"contact {found.id}")
        if not escalation.can_be_reached(found.team, work.now):
            warn(f"Nobody on {found.team.name} can be alerted now.")
    print(f"Removed {found.name}.")


@contact.command("list")
def list_contacts(as_json: AsJson = False) -> None:
    """List the contacts, and who is on duty now."""
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [
            {
                "id": found.id,
                "contact": found.name,
                "team": found.team.name,
                "level": found.level,
                "telegram": "linked" if found.chat_is_open else "blocked" if found.chat else "not linked",
                "channels": [channel.kind for channel in found.channels],
                "hours": found.hours,
                "timezone": found.timezone,
                "on_duty": escalation.responder(found, work.now).on_duty,
            }
            for found in _contacts(work)
        ]
    print_rows(rows, as_json, "No contacts yet. Add one with `qidsbot contact add NAME`.")


@commands.command()
def drill(
    team: Annotated[str | None, typer.Option(help="The care team. The default one, if not set.")] = None,
    wait: Annotated[int, typer.Option(min=1, max=86400, metavar="SECONDS", help="How long each level has.")] = 60,
    as_json: AsJson = False,
) -> None:
    """Send a labelled test alert up the real ladder, and report who got it and when. Fails if nobody takes it."""
    with open_clinic() as clinic:
        with clinic.writing() as work:
            if not health.service_is_running(work):
                raise Problem("A drill goes out through `qidsbot serve`, which is not running.")
            started = alerts.start_drill(work, teams.find_team(work, team), wait)
            work.audit(ACTOR, "ran a drill", detail=f"alert {started.id}")
        shown = 0
        while True:
            with clinic.reading() as work:
                found = work.session.get_one(Alert, started.id)
                timeline, result = [describe_event(event) for event in found.events], describe(found)
                stalled = found.next_step_at is not None and work.now - found.next_step_at > DRILL_STALLED
            for event in timeline[shown:]:
                seconds = (event["at"] - started.raised_at).total_seconds()
                words = [
                    event["event"],
                    event["contact"],
                    event["channel"] and f"by {event['channel']}",
                    event["detail"],
                ]
                typer.echo(f"{seconds:6.1f} s  {' · '.join(filter(None, words))}", err=as_json)
            shown = len(timeline)
            if stalled or result["status"] != AlertStatus.OPEN or timeline[-1]["event"] == EventKind.NOWHERE:
                break
            time.sleep(0.25)
    if as_json:
        print_json(result | {"timeline": timeline})
    if stalled:
        raise Problem("The drill stopped climbing. Is `qidsbot serve` still running?")
    if not result["acknowledged_at"]:
        reached = any(event["event"] == EventKind.SENT for event in timeline)
        raise Problem("Nobody acknowledged the drill." if reached else "The drill reached nobody.")


def _contacts(work: Work) -> list[Contact]:
    return [found for each in teams.all_teams(work) for found in each.contacts]


def _find(work: Work, who: str) -> Contact:
    everyone = _contacts(work)
    matches = [found for found in everyone if str(found.id) == who]
    matches = matches or [found for found in everyone if found.name.casefold() == who.strip().casefold()]
    if len(matches) != 1:
        trouble = "There is more than one contact" if matches else "There is no contact"
        raise Problem(f"{trouble} “{who}”. Use an id from `qidsbot contact list`.")
    return matches[0]


def _add_channels(work: Work, found: Contact, urls: list[str] | None) -> None:
    for url in urls or ():
        teams.add_channel(work, found, url)
    if urls and not work.settings.public_url:
        warn("QIDSBOT_PUBLIC_URL is not set, so the link in an e-mail or SMS will open only on this machine.")


def _print_link(invited: Contact, invitation: invites.Invitation, as_json: bool) -> None:
    if as_json:
        print_json({"id": invited.id, "contact": invited.name, "level": invited.level} | asdict(invitation))
        return
    print(f"{invited.name} gets alerts on Telegram once this link is opened. It works once, until", end=" ")
    print(f"{invitation.expires_at:%d %b %Y %H:%M} UTC.\n{invitation.link}")
    print(f"\nFor a Telegram group, open this one instead:\n{invitation.group_link}")
