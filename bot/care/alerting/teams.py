"""Setting up care teams and their contacts."""

import logging

from sqlalchemy import ColumnElement, delete, select

from bot import phones
from bot.care import fields
from bot.care.alerting import escalation, leave, paging
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.messaging.channel import channel_named, is_group
from bot.errors import Problem
from bot.safety.hours import read_hours
from bot.store.tables import Channel, Chat, Contact, Outgoing, Team, Way
from bot.zones import read_zone

HIGHEST_LEVEL = 9
DEFAULT_TEAM_ID = 1
OWN_WAYS: dict[str, str] = {Way.EMAIL: "E-mail", Way.SMS: "Text", Way.CALL: "Phone call"}
"""Through the clinic's own mail server or carrier."""


def find_team(work: Work, name: str | None) -> Team:
    """By name, in any letter case. With no name, the default team."""
    if not name or not name.strip():
        return work.session.get_one(Team, DEFAULT_TEAM_ID)
    if team := _named(work, name):
        return team
    names = ", ".join(team.name for team in all_teams(work))
    raise Problem(f"There is no team “{name}”. The teams are: {names}.", "team")


def all_teams(work: Work) -> list[Team]:
    return list(work.session.scalars(select(Team).order_by(Team.id)))


def add_team(work: Work, name: str, phone: str = "", escalate_after: str = "") -> Team:
    team = Team()
    update_team(work, team, name, phone, escalate_after)
    work.session.add(team)
    work.session.flush()
    return team


def update_team(
    work: Work, team: Team, name: str | None = None, phone: str | None = None, escalate_after: str | None = None
) -> None:
    """None leaves a field as it is, and a blank clears it."""
    if name is not None:
        name = fields.one_line(name, "name", "team's name")
        if _named(work, name) not in (None, team):
            raise Problem(f"There is already a team called “{name}”.", "name")
        team.name = name
    if phone is not None:
        team.phone = fields.phone_number(phone) if phone.strip() else None
    if escalate_after is not None:
        minutes = escalate_after.strip() and fields.whole_number(escalate_after, "escalate_after", "wait", 1, 1440)
        team.escalate_after_minutes = minutes or None


def add_contact(
    work: Work, team: Team, name: str, level: str | int = 1, hours: str = "", timezone: str = ""
) -> Contact:
    contact = Contact(team=team, channels=[])
    _describe(work, contact, name, level, hours, timezone)
    work.session.add(contact)
    work.session.flush()
    return contact


def update_contact(
    work: Work,
    contact: Contact,
    name: str | None = None,
    level: str | int | None = None,
    hours: str | None = None,
    timezone: str | None = None,
) -> None:
    """None leaves a field as it is, and a blank clears it."""
    _describe(work, contact, name, level, hours, timezone)
    escalation.reconsider(work, contact.team)


def link_contact(work: Work, contact: Contact, chat: Chat, topic: int | None = None) -> None:
    moved = contact.chat_id is not None and (contact.chat_id, contact.topic) != (chat.id, topic)
    contact.topic, contact.topic_failure, contact.chat_failing = topic, None, False
    if moved:
        # A new phone has seen none of the pages that went, or were going, to the old one.
        _drop_pages(work, contact, Outgoing.chat_id.is_not(None))
        contact.chat = chat
        paging.forget_pages(work, contact)
        escalation.page_again(work, contact)
    contact.chat = chat
    if is_group(chat):
        # Or the whole group would be removed when that one person leaves.
        contact.user_id = None
    escalation.reconsider(work, contact.team)


def remove_contact(work: Work, contact: Contact) -> None:
    """The row stays, because alert timelines name it."""
    _drop_pages(work, contact)
    invites.withdraw(work, contact)
    leave.forget(contact)
    contact.removed_at, contact.chat, contact.channels, contact.user_id = work.now, None, [], None
    escalation.reconsider(work, contact.team)


def add_channel(work: Work, contact: Contact, url: str, way: str = Way.APPRISE) -> Channel:
    """By e-mail, text or call, `url` is the address or number."""
    if way == Way.APPRISE:
        channel = Channel(way=way, kind=channel_kind(url), url=url.strip())
    else:
        channel = Channel(way=way, kind=OWN_WAYS[way], url=_address_for(work, way, url))
        if same := [each for each in contact.channels if (each.way, each.url) == (way, channel.url)]:
            return same[0]
    contact.channels.append(channel)
    escalation.reconsider(work, contact.team)
    return channel


def remove_channel(work: Work, contact: Contact, channel_id: int) -> None:
    if all(channel.id != channel_id for channel in contact.channels):
        raise Problem(f"{contact.name} has no channel {channel_id}.")
    contact.channels = [channel for channel in contact.channels if channel.id != channel_id]
    escalation.reconsider(work, contact.team)


def channel_kind(url: str) -> str:
    """The service's name. The URL holds a password, so no error repeats it."""
    import apprise

    logging.getLogger("apprise").disabled = True
    plugin = apprise.Apprise.instantiate(url.strip())
    if plugin is None:
        raise Problem(
            "That is not an Apprise URL that can be used. An e-mail one looks like "
            "mailtos://user:password@example.org?to=nurse@example.org, and a webhook like jsons://example.org/path.",
            "url",
        )
    return {"JSON": "Webhook", "XML": "Webhook", "Form": "Webhook", "E-Mail": "E-mail"}.get(
        str(plugin.service_name), str(plugin.service_name)
    )


def _address_for(work: Work, way: str, typed: str) -> str:
    if reason := channel_named(Way.EMAIL if way == Way.EMAIL else Way.SMS).not_set_up(work.settings):
        raise Problem(reason, way)
    if way == Way.EMAIL:
        return fields.email_address(typed)
    if number := phones.for_dialling(typed, work.settings.country):
        return number
    raise Problem(f"“{typed}” is not a whole phone number. Write it with + and the country's code.", way)


def _describe(
    work: Work, contact: Contact, name: str | None, level: str | int | None, hours: str | None, timezone: str | None
) -> None:
    if name is not None:
        contact.name = fields.one_line(name, "name", "contact's name")
    if level is not None:
        contact.level = fields.whole_number(level, "level", "level", 1, HIGHEST_LEVEL)
    if hours is not None:
        contact.hours = hours.strip() if hours.strip() and read_hours(hours) else None
    if timezone is not None:
        contact.timezone = read_zone(timezone) if timezone.strip() else work.settings.timezone


def _drop_pages(work: Work, contact: Contact, *only: ColumnElement[bool]) -> None:
    work.session.execute(delete(Outgoing).where(Outgoing.contact_id == contact.id, *only))


def _named(work: Work, name: str) -> Team | None:
    return next((team for team in all_teams(work) if team.name.casefold() == name.strip().casefold()), None)
