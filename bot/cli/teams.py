"""qidsbot team ..., qidsbot contact ... and qidsbot drill."""

import time
from dataclasses import asdict
from datetime import timedelta
from typing import Annotated

import typer

from bot import health
from bot.access import accounts
from bot.care.actions import contacts
from bot.care.actions import protocol as protocol_actions
from bot.care.actions import teams as actions
from bot.care.alerting import escalation, failed_drills, failures, on_call, rota_warnings, teams, weekly_drill
from bot.care.clinic import Clinic
from bot.care.messaging import invites
from bot.cli import finding, rota
from bot.cli.alerts import describe, describe_event
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.cli.finding import HandTo, Who
from bot.errors import Problem
from bot.store.tables import Alert, AlertStatus, Contact, EventKind, User, Way

commands = typer.Typer()
team = typer.Typer(no_args_is_help=True)
contact = typer.Typer(no_args_is_help=True)
commands.add_typer(team, name="team")
commands.add_typer(contact, name="contact")
team.add_typer(rota.team)
contact.add_typer(rota.contact)

Phone = Annotated[str | None, typer.Option(help="Shown to patients with the crisis lines.")]
Wait = Annotated[str | None, typer.Option(metavar="MINUTES", help="In place of QIDSBOT_ESCALATE_AFTER_MINUTES.")]
Level = Annotated[int | None, typer.Option(help="Level 1 is alerted first.")]
Hours = Annotated[str | None, typer.Option(help='On-call hours, such as "mon-fri 09:00-17:00". Always, if not set.')]
Zone = Annotated[str | None, typer.Option(help="The time zone of those hours. QIDSBOT_TIMEZONE, if not set.")]
Urls = Annotated[list[str] | None, typer.Option("--notify", metavar="URL", help="An Apprise URL. May be repeated.")]

Email = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Paged through the clinic's mail server.")]
Sms = Annotated[str | None, typer.Option(metavar="NUMBER", help="Paged by text, through Twilio.")]
Call = Annotated[str | None, typer.Option(metavar="NUMBER", help="Paged by a phone call. Pressing 1 acknowledges.")]

DRILL_STALLED = timedelta(seconds=15)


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


@contact.command("add")
def add_contact(
    name: str,
    level: Level = 1,
    team: Annotated[str | None, typer.Option(help="The care team. The default one, if not set.")] = None,
    hours: Hours = None,
    timezone: Zone = None,
    urls: Urls = None,
    as_json: AsJson = False,
    email: Email = None,
    sms: Sms = None,
    call: Call = None,
) -> None:
    """Add a person or a Telegram group to a team, and print their Telegram link."""
    with open_clinic(for_links=True) as clinic:
        team_id, details = (
            finding.team_id(clinic, team),
            contacts.Details(name, level, hours, timezone, email, sms, call),
        )
        added, invitation = clinic.do(contacts.add, OPERATOR, team_id, details, _checked(clinic, urls), needs_link=True)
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
    email: Email = None,
    sms: Sms = None,
    call: Call = None,
) -> None:
    """Change a contact. An empty value clears a detail."""
    with open_clinic() as clinic:
        found, details = (
            finding.contact(clinic, who),
            contacts.Details(rename, level, hours, timezone, email, sms, call),
        )
        urls = _checked(clinic, urls)
        found = clinic.do(contacts.change, OPERATOR, found.team_id, found.id, details, urls, clear_notify)
    print(f"Changed {found.name}.")


@contact.command("invite")
def invite_contact(who: Who, as_json: AsJson = False) -> None:
    """Print a new link, for a new phone or when the first ran out."""
    with open_clinic(for_links=True) as clinic:
        found = finding.contact(clinic, who)
        invitation = clinic.do(contacts.invite, OPERATOR, found.team_id, found.id)
    _print_link(found, invitation, as_json)


@contact.command("remove")
def remove_contact(who: Who, hand_to: HandTo = None) -> None:
    """Take a contact off their team. For someone who also has an account, see `user remove`."""
    with open_clinic() as clinic:
        found = finding.contact(clinic, who)
        heir_id = None if hand_to is None else finding.contact(clinic, hand_to, beside=found).id
        clinic.do(contacts.remove, OPERATOR, found.team_id, found.id, heir_id)
        with clinic.reading() as work:
            for warning in rota_warnings.after_removal(work, found.team_id):
                warn(warning)
            if found.user_id and not (user := work.session.get_one(User, found.user_id)).disabled_at:
                warn(f"They can still sign in. If they have left, run `qidsbot user remove {user.username}`.")
    print(f"Removed {found.name}.")


@contact.command()
def tie(who: Who, username: str) -> None:
    """Say that a contact and an account are the same person."""
    with open_clinic() as clinic:
        found, user = finding.contact(clinic, who), finding.user(clinic, username)
        clinic.do(contacts.tie, OPERATOR, found.team_id, found.id, user.id)
    print(f"{found.name} is tied to the account {user.username}.")


@contact.command()
def untie(who: Who) -> None:
    """Undo `contact tie`."""
    with open_clinic() as clinic:
        found = finding.contact(clinic, who)
        clinic.do(contacts.tie, OPERATOR, found.team_id, found.id, None)
    print(f"{found.name} is tied to no account.")


@contact.command("list")
def list_contacts(as_json: AsJson = False) -> None:
    """List the contacts, and who is on duty now."""
    with open_clinic() as clinic, clinic.reading() as work:
        usernames = {user.id: user.username for user in accounts.all_users(work)}
        rows = [
            {
                "id": found.id,
                "contact": found.name,
                "team": found.team.name,
                "level": found.level,
                "telegram": "linked" if found.chat_is_open else "blocked" if found.chat else "not linked",
                "channels": [channel.kind for channel in found.channels],
                "failing": [str(failure) for failure in failures.of_contact(found)],
                "hours": found.hours,
                "timezone": found.timezone,
                "on_duty": escalation.responder(found, work.now).on_duty,
                "away": on_call.is_away(found, work.now),
                "covering_for": [other.name for other in on_call.covering_for(found, work.now)],
                "account": usernames.get(found.user_id or 0),
            }
            for each in teams.all_teams(work)
            for found in each.contacts
        ]
    print_rows(rows, as_json, "No contacts yet. Add one with `qidsbot contact add NAME`.")


@commands.command()
def drill(
    team: Annotated[str | None, typer.Option(help="The care team. The default one, if not set.")] = None,
    wait: Annotated[
        int, typer.Option(min=1, max=86400, metavar="SECONDS", help="How long each level has.")
    ] = actions.DRILL_WAIT_SECONDS,
    as_json: AsJson = False,
) -> None:
    with open_clinic() as clinic:
        with clinic.reading() as work:
            if not health.service_is_running(work):
                raise Problem("A drill goes out through `qidsbot serve`, which is not running.")
        started = clinic.do(actions.drill, OPERATOR, finding.team_id(clinic, team), wait)
        if not started.is_new:
            warn("This team has a drill running already, so this follows that one.")
        shown = 0
        while True:
            with clinic.reading() as work:
                found = work.session.get_one(Alert, started.alert_id)
                timeline, result = [describe_event(event) for event in found.events], describe(found)
                stalled = (
                    found.incident.next_step_at is not None and work.now - found.incident.next_step_at > DRILL_STALLED
                )
            for event in timeline[shown:]:
                seconds = (event["at"] - found.raised_at).total_seconds()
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


def _checked(clinic: Clinic, urls: list[str] | None) -> list[str]:
    contacts.check_urls(urls or [])
    if urls and not clinic.settings.public_url:
        warn("QIDSBOT_PUBLIC_URL is not set, so the link in an e-mail or SMS will open only on this machine.")
    return urls or []


def _print_link(invited: Contact, invitation: invites.Invitation | None, as_json: bool) -> None:
    ways = [channel.kind for channel in invited.channels]
    if not (ways or invitation):
        warn(f"{invited.name} cannot be paged yet. Give them --email, --sms or --call with `qidsbot contact set`.")
    if ways == [teams.OWN_WAYS[Way.CALL]]:
        warn("A call says only whose alert it is. Add --sms or --email, whose link opens the call card.")
    if as_json:
        links = asdict(invitation) if invitation else {"link": None}
        print_json({"id": invited.id, "contact": invited.name, "level": invited.level, "channels": ways} | links)
        return
    if ways:
        print(f"{invited.name} is paged by: {', '.join(ways)}.")
    if invitation:
        print(f"{invited.name} gets alerts on Telegram once this link is opened. It works once, until", end=" ")
        print(f"{invitation.expires_at:%d %b %Y %H:%M} UTC.\n{invitation.link}")
        print(f"\nFor a Telegram group, open this one instead:\n{invitation.group_link}")
