"""Who is asking, and what their role and teams let them reach."""

from collections.abc import Collection
from dataclasses import dataclass

from fastapi import HTTPException

from bot.access import accounts
from bot.care.actor import ADMINS, NAME_EXPORTERS, ORGANISERS, RATERS, Actor
from bot.care.alerting import alerts, teams
from bot.care.clinic import Work
from bot.store.tables import Alert, Patient, Role, Team


@dataclass(frozen=True)
class Staff:
    """What is another team's is "not found", so that nobody learns that it exists."""

    id: int
    username: str
    name: str
    role: Role
    teams: dict[int, str]
    """Names by id. Even an admin sees only these teams' patients."""
    session_id: int

    @property
    def actor(self) -> str:
        return accounts.actor(self.id)

    @property
    def acting(self) -> Actor:
        return Actor(self.actor, self.name, self.role, self.team_ids, user_id=self.id)

    @property
    def team_ids(self) -> Collection[int]:
        return list(self.teams)

    @property
    def is_admin(self) -> bool:
        return self.role in ADMINS

    @property
    def organises(self) -> bool:
        return self.role in ORGANISERS

    @property
    def rates(self) -> bool:
        return self.role in RATERS

    @property
    def exports_names(self) -> bool:
        return self.role in NAME_EXPORTERS

    def patient(self, work: Work, patient_id: int, lock: bool = False) -> Patient:
        patient = work.lock_patient(patient_id) if lock else work.session.get(Patient, patient_id)
        if patient is None or patient.team_id not in self.teams:
            raise HTTPException(404)
        return patient

    def alert(self, work: Work, alert_id: int, lock: bool = False) -> Alert:
        """Past alerts go with the patient, when they move team."""
        alert = alerts.lock_alert(work, alert_id) if lock else work.session.get(Alert, alert_id)
        if alert and (alert.patient.team_id in self.teams if alert.patient else self.sees_ladder(alert.team_id)):
            return alert
        raise HTTPException(404)

    def team(self, work: Work, team_id: int) -> Team:
        team = work.session.get(Team, team_id)
        if team is None or not self.sees_ladder(team_id):
            raise HTTPException(404)
        return team

    def ladders(self, work: Work) -> list[Team]:
        return [team for team in teams.all_teams(work) if self.sees_ladder(team.id)]

    def sees_ladder(self, team_id: int) -> bool:
        return self.is_admin or team_id in self.teams
