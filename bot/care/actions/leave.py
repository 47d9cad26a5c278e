"""Leave and one-off swaps."""

from bot.care.actions.contacts import contact_on
from bot.care.actor import ORGANISERS, Actor, NotFound
from bot.care.alerting import leave
from bot.care.clinic import Work
from bot.errors import Problem
from bot.store.tables import Absence


def add(
    work: Work, actor: Actor, team_id: int, contact_id: int, first: str, last: str, cover_id: int | None = None
) -> Absence:
    """Show them `rota_warnings.after_leave` next. That walks the rota, which is too slow to hold a lock for."""
    team = actor.team(work, team_id, ORGANISERS)
    cover = next((each for each in team.contacts if each.id == cover_id), None)
    if cover_id and cover is None:
        raise Problem(f"The cover must be a contact on {team.name}. Add them to it first.", "cover")
    absence = leave.add(work, contact_on(team, contact_id), first, last, cover)
    _audit(work, actor, "entered leave", absence)
    return absence


def cancel(work: Work, actor: Actor, team_id: int, absence_id: int) -> None:
    team = actor.team(work, team_id, ORGANISERS)
    absence = next((each for each in team.absences if each.id == absence_id), None)
    if absence is None:
        raise NotFound("There is no such leave.")
    _audit(work, actor, "cancelled leave", absence)
    leave.cancel(work, team, absence)


def _audit(work: Work, actor: Actor, action: str, absence: Absence) -> None:
    cover = f", cover contact {absence.cover_id}" if absence.cover_id else ""
    span = f"{absence.starts_at:%Y-%m-%d %H:%M} to {absence.ends_at:%Y-%m-%d %H:%M} UTC"
    work.audit(actor.id, action, detail=f"contact {absence.contact_id}{cover}, {span}")
