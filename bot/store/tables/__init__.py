"""The tables, by subject."""

from bot.store.tables.alerts import FIRST_ACKNOWLEDGED_AT, Alert, AlertEvent, AlertStatus, EventKind, Incident
from bot.store.tables.base import Base
from bot.store.tables.checkins import (
    Amendment,
    CheckIn,
    CheckInStatus,
    Import,
    InstalledWording,
    MessagePack,
    Prompt,
    PromptStatus,
    Source,
    StoredWording,
)
from bot.store.tables.patients import (
    Invite,
    NameWord,
    Note,
    NoteKind,
    Patient,
    PatientMessage,
    PatientStatus,
    StaffMessage,
)
from bot.store.tables.staff import AuditEntry, FailedSignIn, Membership, Role, User, UserSession
from bot.store.tables.teams import Channel, Chat, Contact, Team
from bot.store.tables.traffic import AlertMessage, Fact, Outgoing, Pace, Priority, SeenUpdate

__all__ = [
    "FIRST_ACKNOWLEDGED_AT",
    "Alert",
    "AlertEvent",
    "AlertMessage",
    "AlertStatus",
    "Amendment",
    "AuditEntry",
    "Base",
    "Channel",
    "Chat",
    "CheckIn",
    "CheckInStatus",
    "Contact",
    "EventKind",
    "Fact",
    "FailedSignIn",
    "Import",
    "Incident",
    "InstalledWording",
    "Invite",
    "Membership",
    "MessagePack",
    "NameWord",
    "Note",
    "NoteKind",
    "Outgoing",
    "Pace",
    "Patient",
    "PatientMessage",
    "PatientStatus",
    "Priority",
    "Prompt",
    "PromptStatus",
    "Role",
    "SeenUpdate",
    "Source",
    "StaffMessage",
    "StoredWording",
    "Team",
    "User",
    "UserSession",
]
