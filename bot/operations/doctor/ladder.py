"""Would an alert reach a person, at any hour and with Telegram down?"""

import ipaddress
import itertools
import shlex
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from sqlalchemy import exists, func, select

from bot.care.alerting import escalation
from bot.care.alerting.teams import DEFAULT_TEAM_ID, all_teams
from bot.care.clinic import Work
from bot.errors import Problem
from bot.operations.doctor.finding import Finding, failure, ok, warning
from bot.operations.words import some
from bot.safety.hours import on_duty, read_hours
from bot.safety.rules import AlertKind
from bot.store.tables import Alert, AlertStatus, Channel, Contact, Patient, PatientStatus, Team

DRILL_STALE = timedelta(days=90)
MINUTE = timedelta(minutes=1)
MINUTES_A_WEEK = 7 * 24 * 60


def teams(work: Work) -> Iterator[Finding]:
    in_care = select(Patient.team_id).where(Patient.status != PatientStatus.DISCHARGED)
    in_use = set(work.session.scalars(in_care.union(select(Alert.team_id).where(Alert.status != AlertStatus.RESOLVED))))
    everyone = all_teams(work)
    nobody_anywhere = not any(escalation.can_be_reached(team, work.now) for team in everyone)
    for team in everyone:
        yield from _contacts(team)
        if dependable := [contact for contact in team.contacts if escalation.responder(contact, work.now).dependable]:
            yield from _depth(team, dependable)
            yield from _hours(work, team, dependable)
            yield from _second_channels(team)
            yield _drill(work, team)
        else:
            urgent = team.id in in_use or (nobody_anywhere and not in_use and team.id == DEFAULT_TEAM_ID)
            message = f"{team.name} has no contact who can be reached, so its alerts would go nowhere."
            fix = f"Run `qidsbot contact add NAME{_option(team)}`, and have them open the link."
            yield (failure if urgent else warning)("teams", message, fix)


def links(work: Work) -> Iterator[Finding]:
    site, fix = work.settings.site, "Set QIDSBOT_PUBLIC_URL to the https address at which staff reach the dashboard."
    if _is_local(urlsplit(site).hostname or ""):
        sent = work.session.scalar(select(exists().select_from(Channel)))
        message = f"Links to acknowledge {'point' if sent else 'would point'} at {site}, which no phone can open."
        yield warning("links", message, fix)
    elif not site.startswith("https://"):
        yield warning("links", f"Passwords and links to {site} cross the network unencrypted.", fix)
    else:
        yield ok("links", f"Links to acknowledge point at {site}.")


def _contacts(team: Team) -> Iterator[Finding]:
    for contact in team.contacts:
        who, invite = f"{contact.name} ({team.name})", f"`qidsbot contact invite {contact.id}`"
        if contact.chat and contact.chat.blocked:
            fix = f"Ask them to unblock it, or send a new link from {invite}."
            yield warning("contacts", f"{who} has blocked or removed the bot.", fix)
        elif contact.chat is None and not contact.channels:
            yield warning(
                "contacts", f"{who} has not opened their link, so gets no alerts.", f"Send one from {invite}."
            )
        for channel in (channel for channel in contact.channels if channel.failing):
            fix = f"Run `qidsbot contact set {contact.id} --clear-notify --notify URL` if it is wrong, then a drill."
            yield warning("channels", f"The last message to {who} by {channel.kind} failed.", fix)


def _depth(team: Team, dependable: Sequence[Contact]) -> Iterator[Finding]:
    levels = {contact.level for contact in dependable}
    fix = f"Add someone else with `qidsbot contact add NAME --level {min(max(levels) + 1, 9)}{_option(team)}`."
    if len(levels) == 1:
        yield warning("levels", f"{team.name} has one level, so an unanswered alert has nobody to move up to.", fix)
    elif len({contact.chat_id or -contact.id for contact in dependable}) == 1:
        yield warning("levels", f"Every level of {team.name} is the same Telegram chat.", fix)
    else:
        yield ok("levels", f"{team.name} has someone to alert on {len(levels)} levels.")


def _hours(work: Work, team: Team, dependable: Sequence[Contact]) -> Iterator[Finding]:
    if gaps := _uncovered(dependable, work.now, ZoneInfo(work.settings.timezone)):
        spans = some([f"{start:%a %H:%M} to {end:%a %H:%M}" for start, end in gaps[:3]], len(gaps))
        message = (
            f"Nobody on {team.name} is on call {spans} ({work.settings.timezone}). An alert then goes to everyone."
        )
        yield warning("hours", message, "Widen someone's with `qidsbot contact set NAME --hours`, or add a contact.")
    else:
        yield ok("hours", f"{team.name} has someone on call all week.")


def _uncovered(contacts: Sequence[Contact], now: datetime, zone: ZoneInfo) -> list[tuple[datetime, datetime]]:
    """Over the coming week, in real time, since contacts in different zones change their clocks on different days."""
    if not all(contact.hours for contact in contacts):
        return []
    try:
        rotas = [(read_hours(contact.hours or ""), ZoneInfo(contact.timezone)) for contact in contacts]
    except Problem:
        # The ladder takes hours that it cannot read for "always".
        return []

    def covered(moment: datetime) -> bool:
        return any(on_duty(shifts, moment.astimezone(theirs)) for shifts, theirs in rotas)

    def week_from(start: datetime) -> Iterator[datetime]:
        return (start + minute * MINUTE for minute in range(MINUTES_A_WEEK))

    # From a covered minute, so that no gap is cut in two.
    start = next(filter(covered, week_from(now.replace(second=0, microsecond=0))), now)
    runs = (list(run) for is_covered, run in itertools.groupby(week_from(start), covered) if not is_covered)
    return [(run[0].astimezone(zone), (run[-1] + MINUTE).astimezone(zone)) for run in runs]


def _second_channels(team: Team) -> Iterator[Finding]:
    if any(not channel.failing for contact in team.contacts for channel in contact.channels):
        yield ok("channels", f"{team.name} has a second channel.")
    else:
        message = f"{team.name} has no working second channel, so no alert gets out while Telegram is down."
        yield warning("channels", message, "Add e-mail or SMS with `qidsbot contact set NAME --notify URL`.")


def _drill(work: Work, team: Team) -> Finding:
    drills = (Alert.team_id == team.id, Alert.kind == AlertKind.DRILL, Alert.status == AlertStatus.RESOLVED)
    last = work.session.scalar(select(func.max(Alert.acknowledged_at)).where(*drills))
    newest = work.session.scalars(select(Alert.acknowledged_at).where(*drills).order_by(Alert.id.desc()).limit(1))
    fix = f"Tell the team, then run `qidsbot drill{_option(team)}`."
    if last is None:
        return warning("drill", f"Nobody on {team.name} has acknowledged a drill.", fix)
    if newest.one() is None:
        return warning("drill", f"Nobody on {team.name} acknowledged the last drill.", fix)
    if work.now - last > DRILL_STALE:
        return warning("drill", f"The last drill of {team.name} was {(work.now - last).days} days ago.", fix)
    return ok("drill", f"{team.name} acknowledged a drill on {last:%Y-%m-%d}.")


def _option(team: Team) -> str:
    return "" if team.id == DEFAULT_TEAM_ID else f" --team {shlex.quote(team.name)}"


def _is_local(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified
