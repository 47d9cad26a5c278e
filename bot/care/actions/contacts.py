"""The people and groups on a team's ladder, their links and their second channels.

Only an admin changes an Apprise URL, since it has the server send to any address that it names.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from bot.care.actor import ADMINS, ORGANISERS, Actor, NotFound
from bot.care.alerting import leavers, teams
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.messaging.channel import usual_channel
from bot.errors import Problem
from bot.store.tables import Contact, Role, Team, User


class Details(NamedTuple):
    """As typed. None leaves one as it is, and a blank clears it."""

    name: str | None = None
    level: str | int | None = None
    hours: str | None = None
    timezone: str | None = None
    email: str | None = None
    sms: str | None = None
    call: str | None = None


class Added(NamedTuple):
    contact: Contact
    invitation: invites.Invitation | None


def add(
    work: Work, actor: Actor, team_id: int, details: Details, urls: Sequence[str] = (), needs_link: bool = False
) -> Added:
    """While the chat service has never answered there can be no link, but a second channel still works."""
    team = actor.team(work, team_id, ADMINS if urls else ORGANISERS)
    name, level, hours, timezone, *_ = details
    contact = teams.add_contact(work, team, name or "", 1 if level is None else level, hours or "", timezone or "")
    for url in urls:
        teams.add_channel(work, contact, url)
    _set_addresses(work, contact, details)
    _audit(work, actor, "added a contact", contact)
    needs_link = needs_link and work.settings.on_telegram and not contact.channels
    return Added(contact, invites.invite(work, contact) if needs_link or usual_channel().can_invite(work) else None)


def change(
    work: Work,
    actor: Actor,
    team_id: int,
    contact_id: int,
    details: Details,
    urls: Sequence[str] = (),
    clear_channels: bool = False,
) -> Contact:
    contact = _lock(work, actor, team_id, contact_id, ADMINS if urls or clear_channels else ORGANISERS)
    old_channels = [channel.id for channel in contact.channels] if clear_channels else []
    teams.update_contact(work, contact, *details[:4])
    for url in urls:
        teams.add_channel(work, contact, url)
    for channel_id in old_channels:
        teams.remove_channel(work, contact, channel_id)
    _set_addresses(work, contact, details)
    _audit(work, actor, "changed a contact", contact)
    return contact


def invite(work: Work, actor: Actor, team_id: int, contact_id: int) -> invites.Invitation:
    contact = _lock(work, actor, team_id, contact_id, ORGANISERS)
    _audit(work, actor, "made a new link", contact)
    return invites.invite(work, contact)


def remove(work: Work, actor: Actor, team_id: int, contact_id: int, heir_id: int | None = None) -> None:
    """The heir is asked to take over what they own."""
    contact = _lock(work, actor, team_id, contact_id, ORGANISERS)
    leavers.remove_contact(work, contact, leavers.heir(work, heir_id), actor.name)
    _audit(work, actor, "removed a contact", contact)


def tie(work: Work, actor: Actor, team_id: int, contact_id: int, user_id: int | None) -> None:
    """To the same person's account, or to none. Like all that touches an account, it is for an admin."""
    actor.require(ADMINS)
    user = work.session.get(User, user_id, with_for_update={"key_share": True}) if user_id else None
    contact = _lock(work, actor, team_id, contact_id, ADMINS)
    if user_id and user is None:
        raise Problem("There is no such account.", "account")
    leavers.tie(contact, user)
    action, detail = ("tied a contact to an account", f", user {user.id}") if user else ("untied a contact", "")
    work.audit(actor.id, action, detail=f"contact {contact.id}{detail}")


def add_channel(work: Work, actor: Actor, team_id: int, contact_id: int, url: str) -> None:
    contact = _lock(work, actor, team_id, contact_id, ADMINS)
    teams.add_channel(work, contact, url)
    _audit(work, actor, "added a channel", contact)


def remove_channel(work: Work, actor: Actor, team_id: int, contact_id: int, channel_id: int) -> None:
    contact = _lock(work, actor, team_id, contact_id, ADMINS)
    teams.remove_channel(work, contact, channel_id)
    _audit(work, actor, "removed a channel", contact)


def check_urls(urls: Sequence[str]) -> None:
    """Call it before the action: Apprise takes a moment to load, which must not happen while the database is locked."""
    for url in urls:
        teams.channel_kind(url)


def contact_on(team: Team, contact_id: int) -> Contact:
    for contact in team.contacts:
        if contact.id == contact_id:
            return contact
    raise NotFound("There is no such contact.")


def _set_addresses(work: Work, contact: Contact, details: Details) -> None:
    for way in teams.OWN_WAYS:
        if (typed := getattr(details, way)) is not None:
            # The new one first, so that an alert never finds them with none.
            kept = teams.add_channel(work, contact, typed, way) if typed.strip() else None
            for old in [each for each in contact.channels if each.way == way and each is not kept]:
                teams.remove_channel(work, contact, old.id)


def _lock(work: Work, actor: Actor, team_id: int, contact_id: int, roles: Collection[Role]) -> Contact:
    return contact_on(actor.team(work, team_id, roles), contact_id)


def _audit(work: Work, actor: Actor, action: str, contact: Contact) -> None:
    work.audit(actor.id, action, detail=f"contact {contact.id}")
