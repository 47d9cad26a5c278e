"""What can come in from a chat, with its channel's wrapping taken off."""

from dataclasses import dataclass

from bot.care.messaging.channel import Address


@dataclass(frozen=True)
class Said:
    chat: Address
    sender: str
    text: str
    kind: str = "text"
    """Or "voice", "photo" or "file", whose caption is the text, or "location" or "contact", put into words."""
    edited: bool = False
    quoting: str | None = None
    """The text of the bot's message that this replies to."""
    quoting_id: int | None = None
    message_id: int | None = None
    invitation: str | None = None
    """The code of a link that was pasted, not opened."""
    topic: int | None = None
    """The part of a group that it was said in."""
    in_view: str | None = None
    """Where the channel knows what they were looking at: the data of a button on that screen, or blank."""

    @property
    def command(self) -> tuple[str, str] | None:
        """The name, and whatever follows it."""
        if self.kind != "text" or self.edited or not self.text.startswith("/"):
            return None
        word, *rest = self.text.split(maxsplit=1)
        return word[1:].partition("@")[0].lower(), "".join(rest).strip()


@dataclass(frozen=True)
class Tapped:
    chat: Address
    sender: str
    data: str
    message_id: int | None
    query_id: str
    topic: int | None = None


@dataclass(frozen=True)
class Membership:
    """The bot was blocked or removed, or let back in."""

    chat: Address
    blocked: bool


@dataclass(frozen=True)
class OptedOut:
    """They want no more by this channel, which stops the check-ins too."""

    chat: Address
    text: str = ""


@dataclass(frozen=True)
class Migrated:
    chat: Address
    new_chat: Address


Event = Said | Tapped | Membership | OptedOut | Migrated
