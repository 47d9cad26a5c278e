"""A team's stored hours and leave, as `bot.safety.rota` takes them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from bot.errors import Problem
from bot.safety.hours import Shift, read_hours
from bot.safety.rota import Away, Member, on_call
from bot.store.tables import Contact, Team

LOOK_AHEAD = timedelta(days=14)


def members(team: Team) -> list[Member]:
    return [member(contact) for contact in team.contacts]


def member(contact: Contact) -> Member:
    theirs = (each for each in contact.team.absences if each.contact_id == contact.id)
    away = [Away(each.starts_at, each.ends_at, each.cover_id) for each in theirs]
    return Member(contact.id, contact.level, ZoneInfo(contact.timezone), _shifts(contact.hours), away)


def levels_held(contact: Contact, now: datetime) -> list[int]:
    """Lowest first. Empty if they are off duty."""
    team = [member(contact), *(member(each) for each in contact.team.contacts if each.id != contact.id)]
    return sorted({place.level for place in on_call(team, now) if place.holder_id == contact.id})


def is_away(contact: Contact, now: datetime) -> bool:
    return bool(member(contact).away_at(now))


def covering_for(contact: Contact, now: datetime) -> list[Contact]:
    places = on_call(members(contact.team), now)
    covered = {place.usual_id for place in places if place.holder_id == contact.id != place.usual_id}
    return [each for each in contact.team.contacts if each.id in covered]


def standing(contact: Contact, now: datetime) -> str:
    """Why they are paged, for a timeline."""
    covered = " and ".join(f"{each.name} (level {each.level})" for each in covering_for(contact, now))
    return f"Level {contact.level}" + (f", and covering for {covered}" if covered else "")


@lru_cache(maxsize=1024)
def _shifts(hours: str | None) -> Sequence[Shift] | None:
    try:
        return tuple(read_hours(hours)) if hours else None
    except Problem:
        # Better to wake someone than to pass them over for hours we cannot read.
        return None
