"""Would an alert reach a person, at any hour and with one channel down?"""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from sqlalchemy import exists, func, select

from bot.care.alerting import escalation, failed_drills, failures, leave, on_call
from bot.care.alerting.teams import DEFAULT_TEAM_ID, all_teams
from bot.care.clinic import Work
from bot.care.messaging import ways_in_use
from bot.operations.doctor.channels import is_local
from bot.operations.doctor.finding import Finding, failure, ok, warning
from bot.operations.words import some
from bot.safety import rota
from bot.safety.rules import AlertKind
from bot.store.tables import Alert, AlertStatus, Channel, Contact, Patient, PatientStatus, Team, Way

DRILL_STALE = timedelta(days=90)
WEEK = timedelta(weeks=1)
WAYS = "`qidsbot contact set NAME` and --email, --sms, --call or --notify"


def teams(work: Work) -> Iterator[Finding]:
    in_care = select(Patient.team_id).where(Patient.status != PatientStatus.DISCHARGED)
    in_use = set(work.session.scalars(in_care.union(select(Alert.team_id).where(Alert.status != AlertStatus.RESOLVED))))
    everyone = all_teams(work)
    nobody_anywhere = not any(escalation.can_be_reached(team, work.now) for team in everyone)
    for team in everyone:
        yield from _contacts(work, team)
        if dependable := [contact for contact in team.contacts if escalation.responder(contact, work.now).dependable]:
            yield from _depth(team, dependable)
            yield from _hours(work, team, dependable)
            yield from _second_channels(work, team)
        else:
            urgent = team.id in in_use or (nobody_anywhere and not in_use and team.id == DEFAULT_TEAM_ID)
            message = f"{team.name} has no contact who can be reached, so its alerts would go nowhere."
            then = "and have them open the link" if work.settings.on_telegram else "with --email, --sms or --call"
            fix = f"Run `qidsbot contact add NAME{_option(team)}`, {then}."
            yield (failure if urgent else warning)("teams", message, fix)
        yield from _drill(work, team, bool(dependable))


def links(work: Work) -> Iterator[Finding]:
    site, fix = work.settings.site, "Set QIDSBOT_PUBLIC_URL to the https address at which staff reach the dashboard."
    if is_local(urlsplit(site).hostname or ""):
        sent = work.session.scalar(select(exists().select_from(Channel)))
        message = f"Links to acknowledge {'point' if sent else 'would point'} at {site}, which no phone can open."
        yield warning("links", message, fix)
    elif not site.startswith("https://"):
        yield warning("links", f"Passwords and links to {site} cross the network unencrypted.", fix)
    else:
        yield ok("links", f"Links to acknowledge point at {site}.")


def _contacts(work: Work, team: Team) -> Iterator[Finding]:
    for contact in team.contacts:
        who, invite = f"{contact.name} ({team.name})", f"`qidsbot contact invite {contact.id}`"
        if not work.settings.on_telegram:
            if not (contact.chat or contact.channels):
                yield warning("contacts", f"{who} cannot be paged, so gets no alerts.", f"Give them a way with {WAYS}.")
        elif failing := failures.of_chat(contact):
            fix = f"Put that right, or send a new link from {invite}. Then run a drill."
            yield warning("contacts", f"{failing.way} is failing for {who}. {failing.reason}", fix)
        elif contact.chat is None and not contact.channels:
            yield warning(
                "contacts", f"{who} has not opened their link, so gets no alerts.", f"Send one from {invite}."
            )
        for way, reason in failures.of_channels(contact):
            own = next((each.way for each in contact.channels if each.kind == way and each.way != Way.APPRISE), None)
            option = f"--{own} ..." if own else "--clear-notify --notify URL"
            fix = f"Run `qidsbot contact set {contact.id} {option}` if it is wrong, then a drill."
            yield warning("channels", f"The last message to {who} by {way} failed. {reason}", fix)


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
    now, zone = work.now, ZoneInfo(work.settings.timezone)
    usual = [replace(on_call.member(contact), away=()) for contact in dependable]
    gaps = rota.gaps(usual, {contact.id for contact in dependable}, now, now + on_call.LOOK_AHEAD)
    # A week from a covered moment, so that no gap is cut in two.
    covered = gaps[0].end if gaps and gaps[0].start == now else now
    if weekly := [gap for gap in gaps if covered < gap.start < covered + WEEK]:
        spans = [f"{gap.start.astimezone(zone):%a %H:%M} to {gap.end.astimezone(zone):%a %H:%M}" for gap in weekly]
        yield _gaps(
            "hours", team, spans, zone, "Widen someone's with `qidsbot contact set NAME --hours`, or add a contact."
        )
    else:
        yield ok("hours", f"{team.name} has someone on call all week.")
    if dated := leave.gaps_from_leave(team, now, now, now + on_call.LOOK_AHEAD):
        spans = [leave.span(gap.start.astimezone(zone), gap.end.astimezone(zone), now) for gap in dated]
        fix = "See who is away with `qidsbot contact leave`, and name a cover with `qidsbot contact away --cover`."
        yield _gaps("leave", team, spans, zone, fix)


def _gaps(check: str, team: Team, spans: Sequence[str], zone: ZoneInfo, fix: str) -> Finding:
    when = some(spans[:3], len(spans))
    return warning(check, f"Nobody on {team.name} is on call {when} ({zone}). An alert then goes to everyone.", fix)


def _second_channels(work: Work, team: Team) -> Iterator[Finding]:
    ways = ways_in_use.set_up(work.settings)
    working = [each for contact in team.contacts for each in contact.channels if each.way in ways and not each.failing]
    if not (work.settings.on_telegram and any(contact.chat for contact in team.contacts)):
        # Texts and calls both go by Twilio, so they fail together.
        if len({"Twilio" if each.way in (Way.SMS, Way.CALL) else (each.way, each.kind) for each in working}) > 1:
            yield ok("channels", f"{team.name} is paged through more than one service.")
        else:
            message = f"{team.name} is paged through one service only, so no alert gets out while that is down."
            yield warning("channels", message, f"Add another with {WAYS}.")
    elif working:
        yield ok("channels", f"{team.name} has a second channel.")
    else:
        message = f"{team.name} has no working second channel, so no alert gets out while Telegram is down."
        yield warning("channels", message, f"Add one with {WAYS}.")


def _drill(work: Work, team: Team, can_be_reached: bool) -> Iterator[Finding]:
    drills = (Alert.team_id == team.id, Alert.kind == AlertKind.DRILL, Alert.status == AlertStatus.RESOLVED)
    last = work.session.scalar(select(func.max(Alert.acknowledged_at)).where(*drills))
    fix = f"Tell the team, then run `qidsbot drill{_option(team)}`."
    if failed := failed_drills.standing(work, [team.id]):
        message = (
            f"The last drill of {team.name} failed, on {failed[0].raised_at:%Y-%m-%d}. {failed_drills.why(failed[0])}"
        )
        yield failure("drill", message, f"Mend what `qidsbot alert show {failed[0].id}` shows. {fix}")
    elif not can_be_reached:
        return
    elif last is None:
        yield warning("drill", f"Nobody on {team.name} has acknowledged a drill.", fix)
    elif work.now - last > DRILL_STALE:
        yield warning("drill", f"The last drill of {team.name} was {(work.now - last).days} days ago.", fix)
    else:
        yield ok("drill", f"{team.name} acknowledged a drill on {last:%Y-%m-%d}.")
    if team.next_drill_at and not any(
        escalation.responder(each, work.now).dependable for each in failed_drills.admins(work)
    ):
        message = f"If the weekly drill of {team.name} fails, no admin is sent word of it."
        yield warning("drill", message, "Tie an admin's account to a contact: `qidsbot contact tie CONTACT USERNAME`.")


def _option(team: Team) -> str:
    return "" if team.id == DEFAULT_TEAM_ID else f" --team {shlex.quote(team.name)}"
