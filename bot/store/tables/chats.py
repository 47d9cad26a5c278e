"""What we hold for the channels that keep no conversation of their own."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from bot.store.columns import Encrypted, RowId
from bot.store.tables.base import NO_ID_REUSE, Base, Id, part_of


class ChatMessage(Base):
    """A web chat's transcript or, for texts, the last few screens, which give a reply its meaning."""

    __tablename__ = "chat_messages"
    __table_args__ = (Index(None, "chat_id", "id"), NO_ID_REUSE)

    id: Mapped[Id]
    chat_id: Mapped[int] = part_of("chats.id")
    at: Mapped[datetime]
    from_patient: Mapped[bool] = mapped_column(default=False)
    is_screen: Mapped[bool] = mapped_column(default=False)
    content: Mapped[dict[str, Any]] = mapped_column(Encrypted)
    sent_at: Mapped[datetime | None]
    """For a text, when the carrier took it, by the carrier's clock. For a staff reply on the web, when it was shown."""


class PassKind(StrEnum):
    LINK = "link"
    SESSION = "session"
    TABLET_LINK = "tablet link"
    TABLET = "tablet"


class WebPass(Base):
    """A link or a session. One that is over still says whose it was, so that a risk answer from it is heard."""

    __tablename__ = "web_passes"

    code_hash: Mapped[str] = mapped_column(primary_key=True)
    patient_id: Mapped[int] = part_of("patients.id", index=True)
    kind: Mapped[str]
    chat_id: Mapped[int | None] = mapped_column(RowId, ForeignKey("chats.id", ondelete="SET NULL"), index=True)
    """Where a link was sent, or where a session speaks."""
    made_at: Mapped[datetime]
    expires_at: Mapped[datetime] = mapped_column(index=True)
    revoked: Mapped[bool] = mapped_column(default=False)
