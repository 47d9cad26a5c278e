"""qidsbot contact ..."""

from dataclasses import asdict
from typing import Annotated

import typer

from bot.access import accounts
from bot.care.actions import contacts
from bot.care.alerting import escalation, failures, on_call, rota_warnings, teams
from bot.care.clinic import Clinic
from bot.care.messaging import invites
from bot.cli import finding, rota
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.cli.finding import HandTo, Who
from bot.errors import Problem
from bot.store.tables import Contact, User, Way

commands = typer.Typer()
contact = typer.Typer(no_args_is_help=True)
commands.add_typer(contact, name="contact")
contact.add_typer(rota.contact)

Level = Annotated[int | None, typer.Option(help="Level 1 is alerted first.")]
Hours = Annotated[str | None, typer.Option(help='On-call hours, such as "mon-fri 09:00-17:00". Always, if not set.')]
Zone = Annotated[str | None, typer.Option(help="The time zone of those hours. QIDSBOT_TIMEZONE, if not set.")]
Urls = Annotated[list[str] | None, typer.Option("--notify", metavar="URL", help="An Apprise URL. May be repeated.")]
Email = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Paged through the clinic's mail server.")]
Sms = Annotated[str | None, typer.Option(metavar="NUMBER", help="Paged by text, through Twilio.")]
Call = Annotated[str | None, typer.Option(metavar="NUMBER", help="Paged by a phone call. Pressing 1 acknowledges.")]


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
    """Add someone to a team. With Telegram on, it prints a link for a person or a group."""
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
    clear_notify: Annotated[
        bool, typer.Option("--clear-notify", help="Remove their Apprise URLs, e-mail, text and call.")
    ] = False,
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
        with clinic.reading() as work:
            _warn_of_ways(work.session.get_one(Contact, found.id), clinic.settings.on_telegram)
    print(f"Changed {found.name}.")


@contact.command("invite")
def invite_contact(who: Who, as_json: AsJson = False) -> None:
    """Print a new Telegram link, for a new phone or when the first ran out."""
    with open_clinic(for_links=True) as clinic:
        found = finding.contact(clinic, who)
        if not clinic.settings.on_telegram:
            raise Problem("Contacts need no link here. Use `qidsbot contact set` with --email, --sms or --call.")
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
                "addresses": [channel.url for channel in found.channels if channel.way in teams.OWN_WAYS],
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
    if not (as_json or clinic.settings.on_telegram):
        rows = [{name: value for name, value in row.items() if name != "telegram"} for row in rows]
    print_rows(rows, as_json, "No contacts yet. Add one with `qidsbot contact add NAME`.")


def _checked(clinic: Clinic, urls: list[str] | None) -> list[str]:
    contacts.check_urls(urls or [])
    if urls and not clinic.settings.public_url:
        warn("QIDSBOT_PUBLIC_URL is not set, so the link in an e-mail or SMS will open only on this machine.")
    return urls or []


def _warn_of_ways(found: Contact, on_telegram: bool) -> None:
    ways = {channel.way for channel in found.channels}
    if not (ways or on_telegram):
        warn(f"{found.name} cannot be paged. Give them --email, --sms, --call or --notify with `qidsbot contact set`.")
    if ways == {Way.CALL} and not (on_telegram and found.chat_id):
        warn("A call says only whose alert it is. Add --sms or --email, whose link opens the call card.")


def _print_link(invited: Contact, invitation: invites.Invitation | None, as_json: bool) -> None:
    ways = [channel.kind for channel in invited.channels]
    _warn_of_ways(invited, invitation is not None)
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
