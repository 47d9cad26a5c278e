"""Entering and cancelling leave and swaps, and what they leave uncovered."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from bot.care.alerting import escalation, on_call
from bot.care.clinic import Work
from bot.errors import Problem
from bot.safety import rota
from bot.safety.hours import rest_of_shift
from bot.schedule.slots import read_time
from bot.store.tables import Absence, Contact, Team

FURTHEST = timedelta(days=2 * 366)
KEPT_FOR = timedelta(days=31)


def add(work: Work, contact: Contact, first: str, last: str, cover: Contact | None = None) -> Absence:
    """`first` and `last` are on the contact's clock. A day with no time counts whole, with its night shift."""
    team, member = contact.team, on_call.member(contact)
    start, end = _moment(work, first, member, "from"), _moment(work, last, member, "until")
    if end <= start:
        raise Problem("It must end after it begins.", "until")
    if end <= work.now:
        raise Problem(f"That is already over, in {contact.timezone}.", "until")
    if cover is contact:
        raise Problem(f"{contact.name} cannot be their own cover.", "cover")
    if cover and cover not in team.contacts:
        raise Problem(f"{cover.name} is not on {team.name}. Add them to it as a contact first.", "cover")
    absence = Absence(contact=contact, cover=cover, starts_at=start, ends_at=end)
    team.absences = [*(each for each in team.absences if each.ends_at > work.now - KEPT_FOR), absence]
    _take_effect(work, absence, team)
    return absence


def cancel(work: Work, team: Team, absence: Absence) -> None:
    team.absences.remove(absence)
    _take_effect(work, absence, team)


def forget(contact: Contact) -> None:
    """For a contact who is removed. Those whom they were to cover are still away."""
    contact.team.absences = [each for each in contact.team.absences if each.contact_id != contact.id]
    for absence in contact.team.absences:
        if absence.cover_id == contact.id:
            absence.cover = None


def coming(team: Team, now: datetime) -> list[Absence]:
    return sorted((each for each in team.absences if each.ends_at > now), key=lambda each: (each.starts_at, each.id))


def when(absence: Absence, now: datetime) -> str:
    """On the contact's clock. Whole days are given without times, and the last one counts."""
    zone = ZoneInfo(absence.contact.timezone)
    start, end = absence.starts_at.astimezone(zone), absence.ends_at.astimezone(zone)
    last = (absence.ends_at - timedelta(seconds=1)).astimezone(zone)
    if (absence.starts_at - timedelta(seconds=1)).astimezone(zone).day != start.day and last.day != end.day:
        return " to ".join(dict.fromkeys(_day(each, now) for each in (start, last)))
    return span(start, end, now)


def span(start: datetime, end: datetime, now: datetime) -> str:
    last_day = "" if end.date() == start.date() else f"{_day(end, now)} "
    return f"{_day(start, now)} {start:%H:%M} to {last_day}{end:%H:%M}"


def gaps(team: Team, now: datetime, start: datetime, end: datetime) -> list[rota.Stretch]:
    return rota.gaps(on_call.members(team), _dependable(team, now), start, end)


def gaps_from_leave(team: Team, now: datetime, start: datetime, end: datetime) -> list[rota.Stretch]:
    """Those that the team would not have if nobody were away."""
    usual = rota.gaps([replace(each, away=()) for each in on_call.members(team)], _dependable(team, now), start, end)
    return [gap for gap in gaps(team, now, start, end) if gap not in usual]


def _take_effect(work: Work, absence: Absence, team: Team) -> None:
    work.session.flush()
    if absence.starts_at <= work.now:
        escalation.reconsider(work, team)


def _moment(work: Work, text: str, member: rota.Member, field: str) -> datetime:
    typed = re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:[ T]+(.+))?", text.strip())
    try:
        day, clock = date.fromisoformat(typed[1] if typed else ""), typed and typed[2] and read_time(typed[2])
    except (ValueError, Problem):
        advice = "Write it like 2027-03-29 or, with a time, 2027-03-29 18:00."
        raise Problem(f"“{text.strip()}” is not a date. {advice}", field) from None
    if abs(day - work.now.date()) > FURTHEST:
        raise Problem(f"{day} is more than two years from now. Check the year.", field)
    local = datetime.combine(day, clock or time(), member.zone)
    if field == "until" and not clock:
        local += timedelta(days=1)
        local += rest_of_shift(member.shifts or (), local)
    return local.astimezone(UTC)


def _dependable(team: Team, now: datetime) -> set[int]:
    return {contact.id for contact in team.contacts if escalation.responder(contact, now).dependable}


def _day(local: datetime, now: datetime) -> str:
    return f"{local:%a} {local.day} {local:%b}" + (f" {local.year}" if local.year != now.year else "")
