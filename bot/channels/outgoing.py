"""A message on its way out, and what came of it."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, StrEnum, auto
from typing import Protocol

from bot.care.messaging.channel import Address
from bot.care.messaging.outbox import Post
from bot.settings import USUAL_CHANNEL


@dataclass
class Delivery:
    """All that is needed to send one outbox row, with no more trips to the database."""

    id: int
    priority: int
    post: Post
    url: str | None = None
    """For a second channel. The rest is for a chat."""
    address: Address = 0
    edit: int | None = None
    """The message to rewrite. None sends a new one."""
    strip: list[int] = field(default_factory=list)
    """Messages whose buttons come off first."""
    channel: str = USUAL_CHANNEL
    """Whose `ChannelSender` takes it."""
    topic: int | None = None
    was_blocked: bool = False
    """Only a message that left after a refusal shows that the refusal is over."""

    @property
    def chat_calls(self) -> int:
        return 0 if self.url else 1 + len(self.strip)


class SendResult(StrEnum):
    SENT = "sent"
    FAILED = "failed"
    """It did not arrive, and might next time."""
    TIMED_OUT = "timed out"
    """It may or may not have arrived."""
    TOO_FAST = "too fast"
    BLOCKED = "blocked"
    """The channel itself refuses the whole chat, for now."""
    TOPIC_CLOSED = "topic closed"
    """Other parts of the group may be open."""
    MIGRATED = "migrated"
    REJECTED = "rejected"
    """This message was not taken, though the chat is open."""
    LATER = "later"
    """This one recipient cannot take it just now."""
    OPTED_OUT = "opted out"


@dataclass(frozen=True)
class Receipt:
    delivery: Delivery
    result: SendResult
    message_id: int | None = None
    retry_after: float = 0
    new_address: Address = 0
    reason: str = ""
    """Why it failed, or missed its topic. Staff and /healthz show it, so it holds no secret, URL or address."""
    for_operator: bool = False
    """The fault is in the clinic's set-up or its provider, and not with this recipient."""
    reference: str = ""
    """The carrier's id for it, if the carrier will say later whether it arrived."""
    taken_at: datetime | None = None
    """By the carrier's clock."""


class Outcome(Enum):
    UNKNOWN = auto()
    DELIVERED = auto()
    UNANSWERED = auto()
    """The phone works, and nobody picked it up."""
    MAY_PASS = auto()
    REFUSED = auto()
    OPTED_OUT = auto()


@dataclass(frozen=True)
class Result:
    """What a carrier says later of a text or call that it took."""

    reference: str
    outcome: Outcome
    reason: str = ""
    for_operator: bool = False


class ChannelSender(Protocol):
    async def deliver(self, delivery: Delivery) -> Receipt:
        """Renders the message in the channel's own way, and sends it."""


@dataclass(frozen=True)
class NotSetUp:
    """In place of a channel that has been turned off while people are still on it."""

    reason: str

    async def deliver(self, delivery: Delivery) -> Receipt:
        return Receipt(delivery, SendResult.BLOCKED, reason=self.reason)
