"""What can come in from a chat, with Telegram's wrapping taken off."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Said:
    chat: int
    sender: str
    text: str
    kind: str = "text"
    """Or "voice", "photo" or "file", whose caption is the text."""
    edited: bool = False
    quoting: str | None = None
    """The text of the bot's message that this replies to."""

    @property
    def command(self) -> tuple[str, str] | None:
        """The name, and whatever follows it."""
        if self.kind != "text" or self.edited or not self.text.startswith("/"):
            return None
        word, *rest = self.text.split(maxsplit=1)
        return word[1:].partition("@")[0].lower(), "".join(rest).strip()


@dataclass(frozen=True)
class Tapped:
    chat: int
    sender: str
    data: str
    message_id: int | None
    query_id: str


@dataclass(frozen=True)
class Membership:
    """The bot was blocked or removed, or let back in."""

    chat: int
    blocked: bool


@dataclass(frozen=True)
class Migrated:
    chat: int
    new_chat: int


Event = Said | Tapped | Membership | Migrated
