"""What a page of the web chat shows."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

from bot import phones
from bot.care.alerting import escalation
from bot.care.clinic import Work
from bot.care.messaging.patient_chat import PatientChat
from bot.care.messaging.wordings import phrasebook
from bot.conversation.screen import Button
from bot.safety.crisis import crisis_lines
from bot.settings import Settings
from bot.store.tables import Chat, ChatMessage, Patient, Way
from bot.wording.form import DEFAULT_LANGUAGE
from bot.wording.phrasebook import Html, Phrasebook

MESSAGES_SHOWN = 30


@dataclass(frozen=True)
class Frame:
    """What every page has, whatever has gone wrong."""

    words: Phrasebook
    language: str
    clinic: str | None
    lines: Html
    help_fields: Mapping[str, str] | None = None
    """What the help button posts. None if we could not tell whose team to alert."""


@dataclass(frozen=True)
class Notice:
    frame: Frame
    said: list[str]
    """The keys of its messages."""
    action: str | None = None
    status: int = 200
    asks_birth_date: bool = False
    error: str | None = None
    shows_lines: bool = False
    unsent: str = ""
    """What they typed, so that it is not lost."""


@dataclass(frozen=True)
class Conversation:
    frame: Frame
    token: str
    messages: list[ChatMessage] = field(repr=False)
    on_a_tablet: bool
    after: int | None = None
    """The last message before what they have just done."""
    is_done: bool = False

    @property
    def screen(self) -> ChatMessage | None:
        return next((each for each in reversed(self.messages) if each.is_screen), None)

    @property
    def choices(self) -> list[Button]:
        return [Button(*button) for row in (self.screen.content["rows"] if self.screen else ()) for button in row]

    @property
    def first_new(self) -> int:
        """Where to begin reading. Crisis lines come before the screen that follows them."""
        new = (each.id for each in self.messages if self.after is not None and each.id > self.after)
        return next(new, 0) or opening_message(self.messages)

    @property
    def replies_not_yet_shown(self) -> list[int]:
        return [each.id for each in self.messages if "staff_message" in each.content and each.sent_at is None]


def opening_message(messages: list[ChatMessage]) -> int:
    """For someone who has just arrived: a reply not yet seen, else the live screen or the crisis lines above it."""
    at = max((index for index, each in enumerate(messages) if each.is_screen), default=0)
    if at and messages[at - 1].content.get("vital"):
        at -= 1
    unseen = (each.id for each in messages if "staff_message" in each.content and each.sent_at is None)
    return next(unseen, messages[at].id if messages else 0)


def page_token(secret: str) -> str:
    return hashlib.sha256(f"page:{secret}".encode(errors="replace")).hexdigest()[:32]


def frame_for(
    work: Work, patient: Patient | None, chat: Chat | None = None, help_fields: Mapping[str, str] | None = None
) -> Frame:
    """With no `chat`, it holds only their language and their country's crisis lines."""
    settings, language = work.settings, patient.language if patient else DEFAULT_LANGUAGE
    if patient and chat:
        own = PatientChat(work, patient, via=chat)
        return Frame(own.words, language, settings.clinic_name, own.crisis_lines(), help_fields)
    words, country = phrasebook(work, language, Way.WEB), (patient and patient.country) or settings.country
    return Frame(words, language, settings.clinic_name, _lines(words, settings, country), help_fields)


def frame_without_database(settings: Settings, help_fields: Mapping[str, str] | None) -> Frame:
    words = Phrasebook(channel=Way.WEB)
    return Frame(words, DEFAULT_LANGUAGE, settings.clinic_name, _lines(words, settings, settings.country), help_fields)


def support_for(work: Work, patient: Patient, opening: str) -> list[str]:
    reachable = escalation.can_be_reached(patient.team, work.now)
    return [opening, "page.contacting" if reachable else "support.nobody_reachable"]


def _lines(words: Phrasebook, settings: Settings, country: str | None) -> Html:
    phone = settings.clinic_phone and phones.in_plus_form(settings.clinic_phone, settings.country)
    return crisis_lines(words, country, settings.crisis_lines if country == settings.country else None, phone)
