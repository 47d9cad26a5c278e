"""Which ways of reaching contacts are failing, and why."""

from typing import NamedTuple

from bot.care.messaging.channel import channel_of
from bot.store.tables import Contact


class Failure(NamedTuple):
    way: str
    """A chat's channel, or a second channel's kind."""
    reason: str

    def __str__(self) -> str:
        return f"{self.way}: {self.reason}"


def of_chat(contact: Contact) -> Failure | None:
    if (chat := contact.chat) is None:
        return None
    # 0.1.0 kept no reasons.
    reason = chat.failure or ("The last message was refused." if chat.blocked else contact.topic_failure)
    return Failure(channel_of(chat).label, reason) if reason else None


def of_channels(contact: Contact) -> list[Failure]:
    return [Failure(each.kind, each.failure or "The last message failed.") for each in contact.channels if each.failing]


def of_contact(contact: Contact) -> list[Failure]:
    return [failure for failure in (of_chat(contact), *of_channels(contact)) if failure]
