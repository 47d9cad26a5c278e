"""What an admin does to accounts."""

from collections.abc import Collection

from bot.access import accounts, password_links, sessions
from bot.care.actor import ADMINS, Actor, NotFound
from bot.care.alerting import leavers, teams
from bot.care.clinic import Work
from bot.errors import Problem
from bot.store.tables import Team, User


def add(
    work: Work, actor: Actor, username: str, name: str, role: str, team_ids: Collection[int], password_hash: str
) -> User:
    actor.require(ADMINS)
    user = accounts.add_user(work, username, name, role, _teams(work, team_ids), password_hash)
    _audit(work, actor, "added an account", user)
    return user


def invite(
    work: Work, actor: Actor, username: str, name: str, role: str, team_ids: Collection[int]
) -> tuple[User, password_links.Link]:
    """Adds an account whose owner chooses its password, by the link."""
    user = add(work, actor, username, name, role, team_ids, accounts.NO_PASSWORD)
    return user, password_links.make(work, user, actor.user_id)


def change(
    work: Work, actor: Actor, user_id: int, name: str | None, role: str | None, team_ids: Collection[int] | None
) -> None:
    """None leaves a field as it is."""
    user = _lock(work, actor, user_id)
    accounts.update_user(user, name, role, None if team_ids is None else _teams(work, team_ids))
    # So there is always an admin left.
    if user.id == actor.user_id and user.role != actor.role:
        raise Problem("Only another admin can change your role.", "role")
    leavers.release(work, user)
    _audit(work, actor, "changed an account", user)


def reset_password(work: Work, actor: Actor, user_id: int, password_hash: str) -> None:
    user = _lock_another(work, actor, user_id)
    accounts.set_password(work, user, password_hash)
    _audit(work, actor, "reset a password", user)


def make_password_link(work: Work, actor: Actor, user_id: int) -> password_links.Link:
    user = _lock_another(work, actor, user_id)
    link = password_links.make(work, user, actor.user_id)
    _audit(work, actor, "reset a password by a link", user)
    return link


def reset_two_step(work: Work, actor: Actor, user_id: int) -> None:
    user = _lock_another(work, actor, user_id)
    accounts.reset_two_step(work, user)
    _audit(work, actor, "turned off two-step sign-in", user)


def sign_out(work: Work, actor: Actor, user_id: int) -> None:
    user = _lock(work, actor, user_id)
    sessions.end_all(work, user.id)
    _audit(work, actor, "ended every session", user)


def disable(work: Work, actor: Actor, user_id: int) -> None:
    user = _lock_another(work, actor, user_id)
    accounts.disable(work, user)
    leavers.release(work, user)
    _audit(work, actor, "disabled an account", user)


def remove_leaver(work: Work, actor: Actor, user_id: int, heir_id: int | None = None) -> list[Team]:
    """Disables the account, removes its contacts and hands on what they own. Returns the teams that lost a contact."""
    user = _lock_another(work, actor, user_id)
    contacts = leavers.contacts_of(work, user.id)
    accounts.disable(work, user)
    leavers.remove_person(work, user, leavers.heir(work, heir_id), actor.name)
    detail = ", ".join([accounts.actor(user.id), *(f"contact {contact.id}" for contact in contacts)])
    work.audit(actor.id, "removed a leaver", detail=detail)
    return [contact.team for contact in contacts]


def enable(work: Work, actor: Actor, user_id: int) -> None:
    user = _lock(work, actor, user_id)
    accounts.enable(work, user)
    _audit(work, actor, "enabled an account", user)


def _lock(work: Work, actor: Actor, user_id: int) -> User:
    actor.require(ADMINS)
    if user := accounts.lock_user(work, user_id):
        return user
    raise NotFound("There is no such account.")


def _lock_another(work: Work, actor: Actor, user_id: int) -> User:
    user = _lock(work, actor, user_id)
    if user.id == actor.user_id:
        raise Problem("You cannot do that to your own account here. Use your account page, or ask another admin.")
    return user


def _teams(work: Work, team_ids: Collection[int]) -> list[Team]:
    by_id = {team.id: team for team in teams.all_teams(work)}
    return [by_id[id] for id in team_ids if id in by_id]


def _audit(work: Work, actor: Actor, action: str, user: User) -> None:
    detail = ", ".join([accounts.actor(user.id), user.role, *(f"team {team.id}" for team in user.teams)])
    work.audit(actor.id, action, detail=detail)
