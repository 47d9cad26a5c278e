"""Alerts and their timelines."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import BigInteger, Index, func, select
from sqlalchemy.orm import Mapped, mapped_column, relationship

from bot.store.columns import Encrypted
from bot.store.tables.base import NO_ID_REUSE, Base, Id, link_to, part_of
from bot.store.tables.checkins import CheckIn
from bot.store.tables.patients import Patient
from bot.store.tables.teams import Contact, Team


class AlertStatus(StrEnum):
    OPEN = "open"
    ACKNOWLEDGED = "acknowledged"
    RESOLVED = "resolved"


class Alert(Base):
    __tablename__ = "alerts"
    __table_args__ = (Index(None, "status", "team_id"), NO_ID_REUSE)

    id: Mapped[Id]
    kind: Mapped[str]
    """A `bot.safety.rules.AlertKind`."""
    team_id: Mapped[int] = link_to("teams.id")
    patient_id: Mapped[int | None] = part_of("patients.id", index=True)
    """None for a drill."""
    checkin_id: Mapped[int | None] = link_to("checkins.id", index=True)
    answer: Mapped[int | None]
    urgent: Mapped[bool] = mapped_column(default=False)
    status: Mapped[str] = mapped_column(default=AlertStatus.OPEN)
    raised_at: Mapped[datetime] = mapped_column(index=True)

    level: Mapped[int] = mapped_column(default=0)
    """The highest level told so far; 0 while nobody has been."""
    next_step_at: Mapped[datetime | None] = mapped_column(index=True)
    wait_seconds: Mapped[int | None]
    """A drill's own wait at each level."""
    patient_waiting: Mapped[bool] = mapped_column(default=False)
    """The patient was told of this alert, so is owed word of what comes of it."""

    acknowledged_at: Mapped[datetime | None]
    acknowledged_by: Mapped[str | None] = mapped_column(Encrypted)
    owner_id: Mapped[int | None] = link_to("contacts.id")
    resolved_at: Mapped[datetime | None]
    resolved_by: Mapped[str | None] = mapped_column(Encrypted)
    outcome: Mapped[str | None]
    """A key of `bot.safety.rules.OUTCOMES`."""
    note: Mapped[str | None] = mapped_column(Encrypted)

    team: Mapped[Team] = relationship()
    patient: Mapped[Patient | None] = relationship()
    checkin: Mapped[CheckIn | None] = relationship()
    owner: Mapped[Contact | None] = relationship()
    events: Mapped[list["AlertEvent"]] = relationship(
        order_by="AlertEvent.id", cascade="all, delete-orphan", passive_deletes=True
    )

    @property
    def last_update_id(self) -> int:
        """That of the newest event that added to what happened, or 0."""
        return max((event.id for event in self.events if event.kind == EventKind.UPDATED), default=0)


class EventKind(StrEnum):
    RAISED = "raised"
    UPDATED = "updated"
    PASSED = "passed"
    NOWHERE = "nowhere"
    PAGED = "paged"
    SENT = "sent"
    FAILED = "failed"
    UNANSWERED = "unanswered"
    ACKNOWLEDGED = "acknowledged"
    CHASED = "chased"
    RESOLVED = "resolved"


class AlertEvent(Base):
    __tablename__ = "alert_events"

    id: Mapped[Id]
    alert_id: Mapped[int] = part_of("alerts.id", index=True)
    at: Mapped[datetime]
    kind: Mapped[str]
    contact_id: Mapped[int | None] = link_to("contacts.id")
    channel: Mapped[str | None]
    """The label of a chat's channel, or a second channel's kind."""
    message_id: Mapped[int | None] = mapped_column(BigInteger)
    detail: Mapped[str | None] = mapped_column(Encrypted)

    contact: Mapped[Contact | None] = relationship()


FIRST_ACKNOWLEDGED_AT = func.coalesce(
    select(func.min(AlertEvent.at))
    .where(AlertEvent.alert_id == Alert.id, AlertEvent.kind == EventKind.ACKNOWLEDGED)
    .scalar_subquery(),
    Alert.acknowledged_at,
).label("first_acknowledged_at")
"""For timing an alert: a move to another team clears `acknowledged_at`."""
