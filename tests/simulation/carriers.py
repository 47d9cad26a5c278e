"""Twilio and the clinic's mail server without sockets. The product's own senders stand on them."""

import email
import email.policy
from types import SimpleNamespace

import aiosmtplib

from bot.channels.twilio.client import Refused, Reply, Unreachable
from bot.channels.twilio.sending import TwilioSender
from bot.demo.twilio import LocalTwilio
from bot.demo.twilio.wire import Refusal
from tests.simulation.wires import Mail


class TwilioWire:
    """In the place of the client, and around the real sender. `pages` gets each text or call to a member of staff."""

    def __init__(self, clock, pages):
        # Twilio's clock does not step with ours.
        self.api, self.down = LocalTwilio(SimpleNamespace(now=clock.steady)), False
        self.api.lose_callbacks = True
        self.staff, self.malformed, self.unreported = {}, [], []
        self.posts = {}
        """What each text was made from, by its id. It tells which question a text asked."""
        self._pages, self._sender = pages, None

    def sender(self, settings):
        self._sender = TwilioSender(self, settings)
        return self

    async def deliver(self, delivery):
        receipt = await self._sender.deliver(delivery)
        self.posts[receipt.reference] = delivery.post
        return receipt

    async def post(self, resource, fields):
        if name := self.staff.get(fields["To"]):
            self._pages.append(Mail(name, fields.get("Body") or fields["Twiml"], not self.down, "Twiml" in fields))
        if self.down:
            raise Unreachable("Twilio could not be reached.")
        try:
            taken = self.api._route("POST", self.api.root + resource, fields)
        except Refusal as refusal:
            self.malformed += [] if refusal.code == 21610 else [str(refusal)]
            raise Refused(refusal.status, refusal.code) from None
        self.unreported += [self.api.messages[taken["sid"]]] if "Body" in fields else []
        return Reply(taken, None)


class MailServer:
    """In the place of a connection. It is down when `mail`, which gets each letter to a member of staff, is."""

    def __init__(self, mail):
        self.staff, self.refused, self.letters, self._mail = {}, set(), [], mail

    async def connect(self, _settings):
        return self

    async def sendmail(self, _sender, recipients, content):
        (to,), letter = recipients, email.message_from_bytes(content, policy=email.policy.default)
        if to in self.staff:
            self._mail.tried.append(Mail(self.staff[to], letter.get_content(), not self._mail.down))
        if self._mail.down:
            raise aiosmtplib.SMTPServerDisconnected("gone")
        if to in self.refused:
            raise aiosmtplib.SMTPRecipientsRefused([aiosmtplib.SMTPRecipientRefused(550, "No such user", to)])
        if to not in self.staff:
            self.letters.append((to, f"{letter['Subject']}\n{letter.get_content()}"))

    async def quit(self, timeout):
        """There is no connection to end."""

    def close(self):
        """Nor one to close."""
