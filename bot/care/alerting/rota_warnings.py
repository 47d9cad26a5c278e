"""What whoever changes a rota must hear. Leave and leaving are facts, so none of this refuses them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from bot.care.alerting import escalation, leave, leavers, on_call
from bot.care.clinic import Work
from bot.safety import rota
from bot.safety.hours import rest_of_shift
from bot.store.tables import Absence, Contact, Team


def after_leave(work: Work, absence: Absence) -> Iterator[str]:
    contact, cover, now = absence.contact, absence.cover, work.now
    start, end, member = max(absence.starts_at, now), absence.ends_at, on_call.member(absence.contact)
    others = [each for each in contact.team.absences if each is not absence and _overlap(each, start, end)]
    if cover and not escalation.responder(cover, now).dependable:
        yield f"{cover.name} cannot be paged yet, so covers nothing until that is mended."
    if cover and any(each.contact is cover for each in others):
        yield f"{cover.name} is away for some of that time."
    if any(each.contact is contact for each in others):
        yield f"It overlaps other leave of {contact.name}. Every cover named is paged."
    if covered := _names(each.contact for each in others if each.cover is contact):
        in_a_circle = any(each.contact is cover and each.cover is contact for each in others)
        heir = cover.name if cover and not in_a_circle else "nobody"
        yield f"{contact.name} was to cover {covered} then. That passes to {heir}."
    if cover and not any(each.places for each in rota.stretches([replace(member, away=())], start, end)):
        yield f"{contact.name} has no on-call hours in that time, so {cover.name} takes nothing on."
    if start > now and rest_of_shift(member.shifts or (), local := start.astimezone(member.zone)):
        yield f"It begins at {local:%H:%M}, part of the way through a shift."
    if start == now and (owned := len(leavers.owned_as(work, contact))):
        yield f"{contact.name} still owns {owned} open alert{'s' * (owned > 1)}. Hand over from the alert's page."
    for other in leavers.contacts_of(work, contact.user_id) if contact.user_id else ():
        if not any(each.contact is other and _overlap(each, start, end) for each in other.team.absences):
            yield f"{other.name} is still on call for {other.team.name}. Enter the leave there too."
    yield from _gaps("It leaves", leave.gaps_from_leave(contact.team, now, start, end), member.zone, now)


def after_removal(work: Work, team_id: int) -> Iterator[str]:
    team, now = work.session.get_one(Team, team_id), work.now
    if not escalation.can_be_reached(team, now):
        yield f"Nobody on {team.name} can be alerted now."
        return
    if uncovered := _names(each.contact for each in leave.coming(team, now) if each.cover is None):
        yield f"The leave of {uncovered} has no cover."
    found = leave.gaps(team, now, now, now + on_call.LOOK_AHEAD)
    yield from _gaps(f"{team.name} has", found, ZoneInfo(work.settings.timezone), now)


def _gaps(lead: str, found: list[rota.Stretch], zone: ZoneInfo, now: datetime) -> Iterator[str]:
    if found:
        first = leave.span(found[0].start.astimezone(zone), found[0].end.astimezone(zone), now)
        more = f", and {len(found) - 1} more" if found[1:] else ""
        yield f"{lead} a gap with nobody on call: {first}{more}. An alert then goes to everyone."


def _overlap(absence: Absence, start: datetime, end: datetime) -> bool:
    return absence.starts_at < end and start < absence.ends_at


def _names(contacts: Iterable[Contact]) -> str:
    return " and ".join(dict.fromkeys(contact.name for contact in contacts))
