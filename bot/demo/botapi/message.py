"""A message as its reader sees it."""

import time
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from bot.demo.botapi.wire import BOT_USER, Json


class Button(NamedTuple):
    text: str
    data: str | None = None
    url: str | None = None

    def wire(self) -> Json:
        return {"text": self.text, "url": self.url} if self.url else {"text": self.text, "callback_data": self.data}


Rows = tuple[tuple[Button, ...], ...]


@dataclass(frozen=True, slots=True)
class Message:
    """A message at one moment. Editing replaces the object and keeps the id."""

    id: int
    chat_id: int
    date: datetime
    text: str
    html: str = field(repr=False)
    entities: tuple[Json, ...] = field(default=(), repr=False)
    rows: Rows = ()
    photo: bytes | None = field(default=None, repr=False)
    document: tuple[str, bytes] | None = field(default=None, repr=False)
    silent: bool = False
    edited: datetime | None = None
    # The user who wrote it, or None for the bot.
    author: Json | None = field(default=None, repr=False)
    at: float = field(default_factory=time.monotonic, repr=False, compare=False)
    topic: int | None = None

    @property
    def buttons(self) -> list[Button]:
        return [button for row in self.rows for button in row]

    @property
    def has_media(self) -> bool:
        return self.photo is not None or self.document is not None

    @property
    def file_id(self) -> str:
        return f"file:{self.chat_id}:{self.id}"

    def button(self, label: str) -> Button:
        """The button with exactly this label, else the first whose label contains it in any case."""
        buttons = self.buttons
        found = [b for b in buttons if b.text == label] or [b for b in buttons if label.lower() in b.text.lower()]
        if not found:
            raise AssertionError(f"no button {label!r} on {self.summary()}")
        return found[0]

    def summary(self) -> str:
        media = " (photo)" if self.photo is not None else f" ({self.document[0]})" if self.document else ""
        return f"#{self.id}{media} {self.text!r}" + "".join(f" [{button.text}]" for button in self.buttons)

    def wire(self, chat: Json) -> Json:
        wire: Json = {
            "message_id": self.id,
            "from": self.author or BOT_USER,
            "chat": chat,
            "date": int(self.date.timestamp()),
        }
        if self.topic:
            wire |= {"message_thread_id": self.topic, "is_topic_message": True}
        if self.edited:
            wire["edit_date"] = int(self.edited.timestamp())
        if self.text:
            wire["caption" if self.has_media else "text"] = self.text
        if self.entities:
            wire["caption_entities" if self.has_media else "entities"] = list(self.entities)
        if self.rows:
            wire["reply_markup"] = {"inline_keyboard": [[button.wire() for button in row] for row in self.rows]}
        if self.photo is not None:
            wire["photo"] = [self._file(self.photo) | {"width": 1280, "height": 720}]
        if self.document is not None:
            wire["document"] = self._file(self.document[1]) | {"file_name": self.document[0]}
        return wire

    def _file(self, content: bytes) -> Json:
        return {"file_id": self.file_id, "file_unique_id": self.file_id, "file_size": len(content)}
