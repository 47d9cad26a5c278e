"""The phones on the demo's page: Telegram, the web chat and plain texts."""

from dataclasses import dataclass
from typing import Any

from bot.demo.botapi import LocalBotApi, Message, Person
from bot.demo.twilio import LocalTwilio, Phone, Text


@dataclass
class DemoPhone:
    """`key` goes into URLs and `data-chat`."""

    key: str
    title: str
    subtitle: str

    def view(self, api: LocalBotApi) -> dict[str, Any]:
        empty = {"started": True, "commands": {}, "toasts": {"count": 0, "last": None}, "messages": []}
        return {"key": self.key, "title": self.title, "subtitle": self.subtitle} | empty


@dataclass
class DemoChat(DemoPhone):
    """On Telegram. START opens `link`."""

    person: Person
    link: str

    def view(self, api: LocalBotApi) -> dict[str, Any]:
        person = self.person
        return super().view(api) | {
            "kind": "telegram",
            "started": self.link in person.opened_links,
            "commands": api.commands_for(person),
            "toasts": {"count": len(person.toasts), "last": person.toasts[-1] if person.toasts else None},
            "messages": [_message_view(message) for message in person.transcript.values()],
        }


@dataclass
class WebPhone(DemoPhone):
    """The real web chat, in a frame."""

    code: str
    """Of the link that it opens."""
    links_opened: int = 0

    def view(self, api: LocalBotApi) -> dict[str, Any]:
        return super().view(api) | {"kind": "web", "owner": self.links_opened}


@dataclass
class TextPhone(DemoPhone):
    twilio: LocalTwilio
    number: str

    @property
    def phone(self) -> Phone:
        return self.twilio.phone(self.number)

    def view(self, api: LocalBotApi) -> dict[str, Any]:
        messages = [_text_view(index, text) for index, text in enumerate(self.phone.conversation)]
        return super().view(api) | {"kind": "text", "owner": self.number, "messages": messages}


def _message_view(message: Message) -> dict[str, Any]:
    """Text and entities, never HTML, so that the page has no markup to trust."""
    mine = message.author is not None
    return {
        "id": message.id,
        "mine": mine,
        "date": message.date.isoformat(),
        # Telegram's apps hide the code of a deep link too.
        "text": "/start" if mine and message.text.startswith("/start ") else message.text,
        "entities": () if mine else message.entities,
        "rows": [[button._asdict() for button in row] for row in message.rows],
        "photo": message.photo is not None,
        "document": message.document and {"name": message.document[0], "size": len(message.document[1])},
    }


def _text_view(index: int, text: Text) -> dict[str, Any]:
    plain = {"entities": (), "rows": (), "photo": False, "document": None}
    return {"id": index, "mine": text.inbound, "date": text.at.isoformat(), "text": text.body} | plain
