"""All that care and delivery know of a way to chat with people."""

from abc import ABC, abstractmethod
from functools import cache
from importlib import import_module
from typing import NamedTuple, cast

from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.settings import USUAL_CHANNEL, Settings
from bot.store.tables import Chat, Priority

Address = int | str
"""Whatever a channel calls one of its chats."""


class ChatPace(NamedTuple):
    gap: float
    """Seconds between messages, once the burst is spent."""
    burst: int


class ChatChannel:
    """Each folder of `bot.channels` that holds chats has one, as `channel.CHANNEL`."""

    label: str
    """As staff know it."""
    lookup_kind: str
    """Keeps its addresses apart from another channel's."""
    longest_text = 4096
    keeps_waking_hours = False
    has_buttons = takes_files = rewrites_messages = True
    has_its_own_queue = False
    """It takes any number at once, and sends them in turn. So only prompts are paced, to keep that queue short."""

    def not_set_up(self, settings: Settings) -> str | None:
        """What to set before it can be used."""
        return None

    def post(self, work: Work, chat: Chat, post: outbox.Post, priority: Priority) -> None:
        outbox.to_chat(work, chat.id, post, priority)

    def is_group(self, address: Address) -> bool:
        return False

    def rate(self, settings: Settings) -> float:
        """Messages a second, to all chats together. 0 turns pacing off."""
        return 0

    def chat_pace(self, address: Address) -> ChatPace | None:
        return None


class InvitingChannel(ChatChannel, ABC):
    """One on which people must write first, by opening a link."""

    @abstractmethod
    def can_invite(self, work: Work) -> bool: ...

    @abstractmethod
    def invitation_links(self, work: Work, code: str) -> tuple[str, str]:
        """For a person, and for a group. Raises a `Problem` unless it `can_invite`."""


@cache
def channel_named(name: str) -> ChatChannel:
    """Found by name, so that a new channel is a new folder and nothing here imports one."""
    return cast(ChatChannel, import_module(f"bot.channels.{name}.channel").CHANNEL)


def usual_channel() -> InvitingChannel:
    return cast(InvitingChannel, channel_named(USUAL_CHANNEL))


def channel_of(chat: Chat | None) -> ChatChannel:
    """With no chat, the one that an invitation would be for."""
    return channel_named(chat.channel) if chat else usual_channel()


def is_group(chat: Chat) -> bool:
    return channel_of(chat).is_group(chat.address)
