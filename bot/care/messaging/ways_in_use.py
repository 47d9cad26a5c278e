"""Which ways of reaching people this clinic has set up. Someone can be left on one that it has since turned off."""

from bot.care.messaging.channel import channel_named
from bot.settings import Settings
from bot.store.tables import Contact, Way


def set_up(settings: Settings) -> set[str]:
    chats = (Way.TELEGRAM, Way.WEB, Way.EMAIL, Way.SMS)
    found: set[str] = {Way.PAPER, Way.APPRISE, *(way for way in chats if not channel_named(way).not_set_up(settings))}
    return found | {Way.CALL} if Way.SMS in found else found


def of_contact(contact: Contact) -> set[str]:
    return {channel.way for channel in contact.channels} | ({contact.chat.channel} if contact.chat else set())


def has_a_way(ways: set[str], contact: Contact) -> bool:
    return bool(of_contact(contact) & ways)
