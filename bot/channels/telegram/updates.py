"""Reads one of Telegram's updates. Only the fields we use are looked at, so a new or odd one stops nothing."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from bot.care.chat.events import Event, Membership, Migrated, Said, Tapped

ALLOWED_UPDATES = ["message", "edited_message", "callback_query", "my_chat_member"]

_KINDS = {"voice": "voice", "audio": "voice", "video_note": "voice", "photo": "photo", "sticker": "photo"}
_KINDS |= {"location": "location", "contact": "contact"}
_FILES = ("document", "video", "animation", "poll", "dice", "story", "checklist", "game", "paid_media")
_LINK = re.compile(r"(?:t(?:elegram)?\.me/|domain=)\w+[?&]start(?:group)?=([\w-]{1,64})", re.ASCII | re.IGNORECASE)

Number = Annotated[int, Field(gt=-(2**62), lt=2**62)]


class _User(BaseModel):
    id: Number
    is_bot: bool = False
    first_name: str = ""
    last_name: str = ""

    @property
    def name(self) -> str:
        return f"{self.first_name} {self.last_name}".strip()[:100] or "Someone"


class _Chat(BaseModel):
    id: Number


class _Origin(BaseModel):
    chat: _Chat
    message_id: Number = 0
    sender: _User | None = Field(None, alias="from")
    text: str = ""
    message_thread_id: Number | None = None
    is_topic_message: bool = False

    @property
    def topic(self) -> int | None:
        """Outside a group with topics, a thread is only a chain of replies."""
        return self.message_thread_id if self.is_topic_message and self.chat.id < 0 else None


class _Message(_Origin):
    caption: str = ""
    reply_to_message: _Origin | None = None
    migrate_to_chat_id: Number | None = None
    migrate_from_chat_id: Number | None = None


class _Query(BaseModel):
    id: str
    sender: _User = Field(alias="from")
    message: _Origin | None = None
    data: str = ""


class _Member(BaseModel):
    status: str


class _MemberChange(BaseModel):
    chat: _Chat
    new_chat_member: _Member


def read_update(update: Any, username: str | None = None) -> Event | None:
    """None for one that is unreadable, or of no interest to the bot with this username."""
    try:
        if "callback_query" in update:
            return _tap(_Query.model_validate(update["callback_query"]))
        if "my_chat_member" in update:
            change = _MemberChange.model_validate(update["my_chat_member"])
            status = change.new_chat_member.status
            # A restriction may or may not stop us writing. The next send will show.
            return None if status == "restricted" else Membership(change.chat.id, status in ("kicked", "left"))
        event = _message(update.get("message") or update["edited_message"], edited="message" not in update)
        return None if isinstance(event, Said) and _is_for_another_bot(event, username) else event
    except (ValidationError, KeyError, TypeError, AttributeError):
        return None


def _is_for_another_bot(message: Said, username: str | None) -> bool:
    """In a private chat there is no other bot, and whatever a patient writes must be heard."""
    named = re.match(r"/\w+@(\w+)", message.text)
    return bool(named and username and int(message.chat) < 0 and named[1].lower() != username.lower())


def _tap(query: _Query) -> Tapped | None:
    chat = query.message.chat.id if query.message else query.sender.id
    if chat > 0 and chat != query.sender.id:
        return None
    message_id, topic = (query.message.message_id, query.message.topic) if query.message else (None, None)
    return Tapped(chat, query.sender.name, query.data, message_id or None, query.id, topic)


def _message(raw: dict[str, Any], edited: bool) -> Event | None:
    message = _Message.model_validate(raw)
    chat = message.chat.id
    if message.migrate_to_chat_id:
        return Migrated(chat, message.migrate_to_chat_id)
    if message.migrate_from_chat_id:
        return Migrated(message.migrate_from_chat_id, chat)
    kinds = [kind for field, kind in _KINDS.items() if field in raw] or ["file" for field in _FILES if field in raw]
    # A shared live location is edited every few seconds.
    if not (message.text or kinds) or (edited and not (message.text or message.caption)):
        return None
    quoted = message.reply_to_message
    ours = quoted if quoted and quoted.sender and quoted.sender.is_bot else None
    quoting, quoting_id = (ours.text, ours.message_id) if ours else (None, None)
    sender = message.sender.name if message.sender else "Someone"
    kind = "text" if message.text else kinds[0]
    text = message.text or message.caption or _in_words(raw)
    code = link[1] if (link := _LINK.search(text)) else None
    return Said(chat, sender, text, kind, edited, quoting, quoting_id, message.message_id, code, message.topic)


def _in_words(raw: dict[str, Any]) -> str:
    """All that can be read of something that is not text. Any part may be missing."""

    def parts(name: str, *fields: str) -> list[str]:
        found = raw.get(name)
        return (
            [str(found[field]) for field in fields if found.get(field) not in (None, "")]
            if isinstance(found, dict)
            else []
        )

    words = parts("venue", "title", "address") + parts("contact", "first_name", "last_name", "phone_number", "vcard")
    if len(place := parts("location", "latitude", "longitude")) == 2:
        live = " (where a live location began)" if parts("location", "live_period") else ""
        words.append("{0}, {1}{2} https://www.openstreetmap.org/?mlat={0}&mlon={1}".format(*place, live))
    others = {"sticker": "emoji", "poll": "question", "document": "file_name", "checklist": "title"}
    return " ".join(words + [word for name, field in others.items() for word in parts(name, field)])
