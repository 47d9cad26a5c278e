"""Who is acting, and what they may reach."""

from collections.abc import Collection
from dataclasses import dataclass

from bot.care.clinic import Work
from bot.errors import Problem
from bot.store.tables import Contact, Patient, Role, Team

EVERYONE = tuple(Role)
ORGANISERS = (Role.ADMIN, Role.COORDINATOR)
RATERS = (Role.ADMIN, Role.CLINICIAN)
NAME_EXPORTERS = (Role.ADMIN, Role.CLINICIAN)
ADMINS = (Role.ADMIN,)


class NotFound(Problem):
    """Also for what is another team's, so that nobody learns that it exists."""


class NotAllowed(Problem):
    pass


@dataclass(frozen=True)
class Actor:
    id: str
    """How the audit log, which holds no names, refers to them."""
    name: str
    """As colleagues see it."""
    role: Role | None
    """None for a contact, who may act only on their team's alerts."""
    team_ids: Collection[int] | None
    """Whose patients they see. None is every team's."""
    user_id: int | None = None
    contact_id: int | None = None

    def require(self, roles: Collection[Role]) -> None:
        if self.role not in roles:
            raise NotAllowed(f"This is not open to a {self.role or 'contact'}. Ask an admin.")

    def is_on(self, team_id: int) -> bool:
        return self.team_ids is None or team_id in self.team_ids

    def own_among(self, team_ids: Collection[int] | None) -> Collection[int] | None:
        """None is every team, both ways."""
        return self.team_ids if team_ids is None else [id for id in team_ids if self.is_on(id)]

    def sees_ladder(self, team_id: int) -> bool:
        return self.role in ADMINS or self.is_on(team_id)

    def patient(self, work: Work, patient_id: int, roles: Collection[Role] = EVERYONE, lock: bool = True) -> Patient:
        """Locked, unless it is only to be looked at."""
        self.require(roles)
        patient = work.lock_patient(patient_id) if lock else work.session.get(Patient, patient_id)
        if patient is None or not self.is_on(patient.team_id):
            raise NotFound("There is no such patient.")
        return patient

    def team(self, work: Work, team_id: int, roles: Collection[Role] = EVERYONE, lock: bool = True) -> Team:
        """Locked, and its contacts with it. Alerts can still be raised on it meanwhile."""
        self.require(roles)
        work.session.flush()
        team = work.session.get(
            Team, team_id, with_for_update={"key_share": True} if lock else None, populate_existing=lock
        )
        if team is None or not self.sees_ladder(team_id):
            raise NotFound("There is no such team.")
        return team


def at_command_line(name: str = "command line") -> Actor:
    """Whoever can run a command holds the key, so may do anything."""
    return Actor("command line", name, Role.ADMIN, None)


def as_contact(contact: Contact, name: str | None = None) -> Actor:
    """`name` is for a member of a group."""
    return Actor(f"contact {contact.id}", name or contact.name, None, (contact.team_id,), contact_id=contact.id)
