"""Ties between contacts and accounts, and what becomes of the incidents of someone who goes."""

from collections.abc import Iterable, Sequence

from sqlalchemy import ColumnElement, select

from bot.care.alerting import escalation, on_call, paging, responding, teams
from bot.care.clinic import Work
from bot.care.messaging.channel import is_group
from bot.errors import Problem
from bot.store.tables import AlertStatus, Contact, Incident, Team, User


def tie(contact: Contact, user: User | None) -> None:
    """An account has at most one contact on each team."""
    if user and user.disabled_at:
        raise Problem(f"The account {user.username} is disabled.", "account")
    if user and contact.chat and is_group(contact.chat):
        raise Problem(f"{contact.name} is a group, and an account is one person's.", "account")
    for other in contact.team.contacts:
        if user and other is not contact and other.user_id == user.id:
            raise Problem(f"The account {user.username} is already tied to {other.name} on this team.", "account")
    contact.user_id = user.id if user else None


def contacts_of(work: Work, user_id: int) -> Sequence[Contact]:
    return work.session.scalars(select(Contact).where(Contact.user_id == user_id).order_by(Contact.team_id)).all()


def contact_for(incident: Incident, user_id: int | None) -> Contact | None:
    """The one by which this account is paged about this incident."""
    return next((each for each in paging.team_for(incident) if user_id and each.user_id == user_id), None)


def owned_by(work: Work, user: User) -> list[Incident]:
    theirs = Incident.owner_id.in_(select(Contact.id).where(Contact.user_id == user.id))
    return _taken(work, theirs | (Incident.owner_user_id == user.id))


def owned_as(work: Work, contact: Contact) -> list[Incident]:
    return _taken(work, Incident.owner_id == contact.id)


def possible_heirs(work: Work, among: Iterable[Team], leaving: Sequence[Contact]) -> list[Contact]:
    return [each for team in among for each in team.contacts if each not in leaving and _can_take_over(work, each)]


def heir(work: Work, contact_id: int | None) -> Contact | None:
    found = work.session.get(Contact, contact_id) if contact_id else None
    if contact_id and (found is None or found.removed_at):
        raise Problem("That colleague is no longer a contact. Choose someone else.", "to")
    return found


def remove_contact(work: Work, contact: Contact, heir: Contact | None, by: str) -> None:
    """What they own is offered to the heir. With none, it goes back on the ladder at once."""
    if heir:
        _check_heir(work, heir, [contact], [contact.team])
        escalation.open_incidents(work, contact.team)
        for incident in owned_as(work, contact):
            responding.hand_to(work, incident, heir, by)
    teams.remove_contact(work, contact)


def remove_person(work: Work, user: User, heir: Contact | None, by: str) -> None:
    """From every ladder, once their account is disabled. On a team that the heir is not on, the ladder takes over."""
    contacts = contacts_of(work, user.id)
    their_teams = _lock_teams(work, user)
    if heir:
        _check_heir(work, heir, contacts, their_teams)
        for incident in owned_by(work, user):
            there = heir if heir.team_id == incident.team_id else contact_for(incident, heir.user_id)
            if there and _can_take_over(work, there):
                responding.hand_to(work, incident, there, by)
    for contact in contacts:
        teams.remove_contact(work, contact)
    for incident in owned_by(work, user):
        _back_to_the_ladder(work, incident)


def release(work: Work, user: User) -> None:
    """What an account took and can no longer open goes back on the ladder, unless their phone has it too."""
    _lock_teams(work, user)
    for incident in owned_by(work, user):
        shut_out = user.disabled_at or incident.team not in user.teams
        if shut_out and not (incident.owner and escalation.responder(incident.owner, work.now).dependable):
            _back_to_the_ladder(work, incident)


def _back_to_the_ladder(work: Work, incident: Incident) -> None:
    incident.owner, incident.owner_id, incident.owner_user_id = None, None, None
    escalation.reopen(work, incident, f"{incident.owner_name} took this, but has left the team.")


def _taken(work: Work, whose: ColumnElement[bool]) -> list[Incident]:
    """One that is climbing already is left to climb."""
    found = work.session.scalars(select(Incident).where(Incident.closed_at.is_(None), whose).order_by(Incident.id))
    return [incident for incident in found if incident.status == AlertStatus.ACKNOWLEDGED]


def _lock_teams(work: Work, user: User) -> Sequence[Team]:
    """And their open incidents."""
    ids = {each.team_id for each in contacts_of(work, user.id)} | {each.team_id for each in owned_by(work, user)}
    query = select(Team).where(Team.id.in_(ids)).order_by(Team.id).with_for_update(key_share=True)
    locked = work.session.scalars(query).all()
    for team in locked:
        escalation.open_incidents(work, team)
    return locked


def _check_heir(work: Work, heir: Contact, leaving: Sequence[Contact], among: Sequence[Team]) -> None:
    if heir in leaving:
        raise Problem(f"{heir.name} is the one who is leaving.", "to")
    if among and not any(heir in team.contacts for team in among):
        raise Problem(f"Choose a colleague on {' or '.join(team.name for team in among)}.", "to")
    if not _can_take_over(work, heir):
        raise Problem(f"{heir.name} is away, or cannot be paged just now. Choose someone else.", "to")


def _can_take_over(work: Work, contact: Contact) -> bool:
    return escalation.responder(contact, work.now).dependable and not on_call.is_away(contact, work.now)
