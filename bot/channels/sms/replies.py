"""Works out what a text means. It is read against the screen that its sender had been sent when they wrote it."""

import re
from dataclasses import dataclass
from datetime import datetime

from bot.care.chat.events import Event, Membership, OptedOut, Said, Tapped
from bot.care.chat.incoming import Incoming
from bot.care.chat.patient.safety_plan import HELP
from bot.care.clinic import Work
from bot.care.messaging import outbox, transcript
from bot.channels.arrivals import UNKEYED, TooSoon, mark_seen
from bot.channels.sms.channel import SCREENS_KEPT
from bot.channels.sms.rendering import choices
from bot.conversation.screen import Button
from bot.safety import typed_answers
from bot.store.tables import Chat, ChatMessage, Way

OPT_OUT = frozenset({"STOP", "STOPALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT", "REVOKE", "OPTOUT"})
OPT_IN = frozenset({"START", "UNSTOP", "YES"})
_KINDS = {"audio": "voice", "image": "photo"}


@dataclass(frozen=True)
class Text:
    id: str
    sender: str
    body: str
    written_at: datetime | None = None
    """By the carrier's clock. None if it has only just come."""
    media: str | None = None
    """The type of what was attached, or blank if that is not known."""
    opts_out: bool = False
    """The carrier says so. A clinic can give it more words than the usual ones."""


def receive(work: Work, text: Text, flooding: bool = False, in_full: bool = True) -> bool:
    """False if we have had it before. Without `in_full` it is only listened to."""
    if not mark_seen(work, [UNKEYED + text.id]):
        return False
    incoming = Incoming(work, [text.sender], Way.SMS)
    chat = incoming.chats.get(text.sender)
    if not in_full:
        incoming.apologise(Said(text.sender, "", text.body))
        return True
    patient = incoming.patient_in(chat) if chat else None
    if patient is None:
        # A stranger is answered once an hour: each text costs money, and two machines could go on for ever.
        flooding = flooding or not mark_seen(work, [work.keys.lookup("stranger", f"{text.sender} {work.now:%F %H}")])
    for event in _events(work, chat, text, patient.language if patient else "en"):
        incoming.receive(event, flooding)
    return True


def _events(work: Work, chat: Chat | None, text: Text, language: str) -> list[Event]:
    sender, word = text.sender, text.body.strip().upper()
    if text.opts_out or word in OPT_OUT:
        return [OptedOut(sender, text.body)]
    if word in OPT_IN and chat and (chat.opted_out or word != "YES"):
        return [Membership(sender, blocked=False), Said(sender, "", "/start")]
    if text.media is not None:
        return [Said(sender, "", text.body, _KINDS.get(text.media.partition("/")[0], "file"))]
    if chat is None or not (screens := transcript.latest(work, chat, SCREENS_KEPT)):
        return [Said(sender, "", text.body)]
    had = [each for each in screens if each.sent_at and each.sent_at <= (text.written_at or each.sent_at)]
    offered = choices(had[-1].content["rows"]) if had else {}
    chosen, is_a_number = _chosen(offered, text.body, language), _number(text.body, language) is not None
    # It may be meant for an earlier screen, but a needless alert does less harm than a lost one.
    on_newest = _chosen(choices(screens[-1].content["rows"]), text.body, language)
    if on_newest and on_newest.data == HELP and _may_have_arrived(work, chat, screens[-1]):
        return [Tapped(sender, "", HELP, None, text.id)]
    if text.written_at and (is_a_number or len(word) == 1) and _screen_is_leaving(work, chat):
        raise TooSoon
    up_to_date = bool(had) and had[-1].content["rows"] == screens[-1].content["rows"]
    if chosen and (up_to_date or not is_a_number):
        return [Tapped(sender, "", chosen.data, None, text.id)]
    in_view = None if up_to_date else next((button.data for button in offered.values()), "")
    return [Said(sender, "", text.body, in_view=in_view)]


def _chosen(offered: dict[str, Button], body: str, language: str) -> Button | None:
    if (number := _number(body, language)) is not None:
        return offered.get(str(number))
    typed = _bare(body)
    named = (button for reply, button in offered.items() if typed in (reply, _bare(button.label)))
    return next(named, None) if typed and not typed.isdecimal() else None


def _number(body: str, language: str) -> int | None:
    return typed_answers.number_typed(body.strip().rstrip(":)"), language)


def _bare(words: str) -> str:
    return " ".join(re.findall(r"\w+", words)).upper()


def _may_have_arrived(work: Work, chat: Chat, screen: ChatMessage) -> bool:
    tried = (row.content.get("kept_as") for row in outbox.unsent(work, outbox.chat_lane(chat.id)) if row.attempts)
    return screen.sent_at is not None or screen.id in tried


def _screen_is_leaving(work: Work, chat: Chat) -> bool:
    waiting = outbox.unsent(work, outbox.chat_lane(chat.id))
    return any(row.claimed_by is not None and "kept_as" in row.content for row in waiting)
