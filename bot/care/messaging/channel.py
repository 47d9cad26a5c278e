"""All that care and delivery know of a way to chat with people."""

from functools import cache
from importlib import import_module
from typing import NamedTuple, Protocol, cast

from bot.care.clinic import Work
from bot.settings import USUAL_CHANNEL, Settings
from bot.store.tables import Chat

Address = int | str
"""Whatever a channel calls one of its chats."""


class ChatPace(NamedTuple):
    gap: float
    """Seconds between messages, once the burst is spent."""
    burst: int


class ChatChannel(Protocol):
    """Each folder of `bot.channels` that holds chats has one, as `channel.CHANNEL`."""

    label: str
    """As staff know it."""
    lookup_kind: str
    """Keeps its addresses apart from another channel's."""
    longest_text: int

    def is_group(self, address: Address) -> bool: ...

    def can_invite(self, work: Work) -> bool: ...

    def invitation_links(self, work: Work, code: str) -> tuple[str, str]:
        """For a person, and for a group. Raises a `Problem` unless it `can_invite`."""

    def rate(self, settings: Settings) -> float:
        """Messages a second, to all chats together. 0 turns pacing off."""

    def chat_pace(self, address: Address) -> ChatPace: ...


@cache
def channel_named(name: str = USUAL_CHANNEL) -> ChatChannel:
    """Found by name, so that a new channel is a new folder and nothing here imports one."""
    return cast(ChatChannel, import_module(f"bot.channels.{name}.channel").CHANNEL)


def channel_of(chat: Chat | None) -> ChatChannel:
    """With no chat, the one that an invitation would be for."""
    return channel_named(chat.channel) if chat else channel_named()


def is_group(chat: Chat) -> bool:
    return channel_of(chat).is_group(chat.address)
