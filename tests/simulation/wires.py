"""Telegram and e-mail without sockets, and the ways in which they fail."""

import itertools
import json
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from telegram.error import NetworkError, TimedOut

from bot.channels.outgoing import Receipt, SendResult
from bot.demo.botapi import FILTER_PAGES, LocalBotApi
from bot.demo.botapi.wire import Params, Refusal, Upload

TELEGRAM_FAULTS = ("down", "flaky", "too busy", "not answering", "web filter", "captive portal", "not found")
REFUSALS = ("not enough rights to send text messages to the chat", "CHAT_WRITE_FORBIDDEN")
HARMLESS = ("not modified", "query is too old", *REFUSALS)


class Mail(NamedTuple):
    """A page by any way but Telegram."""

    to: str
    text: str
    accepted: bool
    spoken: bool = False


class TelegramWire:
    """Stands under the real client, and hands its calls to the local Bot API."""

    def __init__(self, clock):
        self.api, self.fault = LocalBotApi(clock), None
        self.malformed = []
        self.unconfirmed = set()
        """Messages, by chat and id, that arrived without the bot's learning of it."""
        self._calls = itertools.count()

    def updates(self):
        return [waiting.update for waiting in self.api._world.updates.take_all()]

    def forget(self, messages):
        self.unconfirmed |= {(message.chat_id, message.id) for message in messages}

    async def do_request(self, url, method, request_data=None, **_):
        name, already = url.rpartition("/")[2], len(self.api.sent)
        fault = self.fault if name.startswith(("send", "edit")) else None
        if fault == "down" or (fault == "flaky" and next(self._calls) % 3 == 2):
            raise NetworkError("no connection could be made")
        if page := FILTER_PAGES.get(fault):
            return page.status, page.body.encode()
        files = {key: Upload(*part[:2]) for key, part in request_data.multipart_data.items()}
        try:
            if fault == "too busy":
                raise Refusal(429, "Too Many Requests: retry after 20", retry_after=20)
            result = self.api._methods[name](Params(request_data.parameters | files))
        except Refusal as refusal:
            if refusal.code == 400 and not any(why in refusal.description for why in HARMLESS):
                self.malformed.append(refusal.description)
            return refusal.code, json.dumps(refusal.wire()).encode()
        if fault == "not answering":
            self.forget(self.api.sent[already:])
            raise TimedOut
        return 200, json.dumps({"ok": True, "result": result}).encode()


class MailWire:
    """A `ChannelSender`, in Apprise's place."""

    def __init__(self):
        self.down, self.tried = False, []

    @staticmethod
    def url(name):
        return f"mailto://bot:secret@clinic.invalid?to={name}@clinic.invalid"

    async def deliver(self, delivery):
        name = parse_qs(urlsplit(delivery.url).query)["to"][0].partition("@")[0]
        self.tried.append(Mail(name, delivery.post["text"], accepted=not self.down))
        return Receipt(delivery, SendResult.FAILED if self.down else SendResult.SENT)
