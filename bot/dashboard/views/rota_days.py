"""Who is on call for the next two weeks, a day at a time on the clinic's clock."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from bot.care.alerting import escalation, on_call
from bot.care.clinic import Work
from bot.safety import rota
from bot.store.tables import Team


@dataclass(frozen=True)
class Holder:
    level: int
    name: str
    covering_for: str | None
    dependable: bool


@dataclass(frozen=True)
class Part:
    times: str
    holders: list[Holder]

    @property
    def is_gap(self) -> bool:
        return not any(holder.dependable for holder in self.holders)


@dataclass(frozen=True)
class Days:
    """One day, or a run of days that are alike."""

    first: date
    last: date
    parts: list[Part]

    @property
    def label(self) -> str:
        days = dict.fromkeys((self.first, self.last))
        return " to ".join(f"{day:%a} {day.day} {day:%b}".replace(" ", "\N{NO-BREAK SPACE}") for day in days)


@dataclass(frozen=True)
class Fortnight:
    days: list[Days]
    gaps: int


def fortnight(work: Work, team: Team) -> Fortnight:
    """The rest of today, and fourteen whole days."""
    zone, members = ZoneInfo(work.settings.timezone), on_call.members(team)
    names = {each.id: each.name for each in team.contacts}
    dependable = {each.id for each in team.contacts if escalation.responder(each, work.now).dependable}

    def holder(place: rota.Place) -> Holder:
        usual = None if place.usual_id == place.holder_id else names[place.usual_id]
        return Holder(place.level, names[place.holder_id], usual, place.holder_id in dependable)

    runs: list[Days] = []
    today = work.now.astimezone(zone).date()
    for day in (today + timedelta(days) for days in range(on_call.LOOK_AHEAD.days + 1)):
        start, end = (datetime.combine(each, time(), zone) for each in (day, day + timedelta(days=1)))
        stretches = rota.stretches(members, max(start, work.now), end)
        cuts = [f"{each.start.astimezone(zone):%H:%M}" for each in stretches[1:]]
        edges = ["Now" if day == today else "00:00", *cuts, "24:00"]
        parts = [
            Part(f"{edges[number]}–{edges[number + 1]}" if cuts else "All day", list(map(holder, each.places)))
            for number, each in enumerate(stretches)
        ]
        if runs and runs[-1].parts == parts:
            runs[-1] = replace(runs[-1], last=day)
        else:
            runs.append(Days(day, day, parts))
    return Fortnight(runs, len(rota.gaps(members, dependable, work.now, end)))
