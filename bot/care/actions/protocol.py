"""The clinic's own words on what to do about an alert, which the call card shows."""

from bot.care import fields
from bot.care.actor import ORGANISERS, Actor
from bot.care.clinic import Work

LONGEST = 3000


def change(work: Work, actor: Actor, team_id: int, text: str) -> None:
    team = actor.team(work, team_id, ORGANISERS)
    team.protocol = fields.free_text(text, "protocol", "protocol", LONGEST) if text.strip() else None
    work.audit(actor.id, "changed a team's protocol", detail=f"team {team.id}")
