"""Which team a patient from a file goes to, and whose patients the person importing may touch."""

from collections.abc import Collection

from sqlalchemy import select

from bot.care.alerting import teams
from bot.care.clinic import Work
from bot.errors import Problem
from bot.exchange.reading.references import Lookalikes
from bot.store.tables import Patient


class TeamChoice:
    def __init__(self, work: Work, team_ids: Collection[int] | None) -> None:
        self.names = {team.id: team.name for team in teams.all_teams(work)}
        self._allowed = [id for id in self.names if team_ids is None or id in team_ids]
        self._by_name = {name.casefold(): id for id, name in self.names.items()}
        self._enrolled = Lookalikes(
            work.session.scalars(select(Patient.reference).where(Patient.team_id.in_(self._allowed)))
        )

    def doubt_about(self, newcomer: str) -> str | None:
        twin = self._enrolled.twin_of(newcomer)
        return twin and f"“{newcomer}” is taken as a new patient, though there is already a “{twin}”."

    def knows(self, name: str) -> bool:
        return name.strip().casefold() in self._by_name

    def team_id(self, name: str | None) -> int:
        """With no name, the default team, or else the only one allowed."""
        if not name and teams.DEFAULT_TEAM_ID in self._allowed:
            return teams.DEFAULT_TEAM_ID
        if not name and len(self._allowed) == 1:
            return self._allowed[0]
        if name and (found := self._by_name.get(name.strip().casefold())) in self._allowed:
            return found
        choices = ", ".join(self.names[id] for id in self._allowed) or "none"
        fault = f"“{name}” is not a team that you can add patients to" if name else "Name a team for new patients"
        raise Problem(f"{fault}. The choices are: {choices}.", "team")

    def check(self, reference: str, team_id: int) -> None:
        if team_id not in self._allowed:
            raise Problem(f"The reference {reference} is in use outside your teams.", "patient")
