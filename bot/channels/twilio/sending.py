"""Hands one text or one phone call to Twilio."""

from xml.sax.saxutils import escape, quoteattr

from bot.care.messaging.outbox import Post
from bot.channels.outgoing import Delivery, Receipt, SendResult
from bot.channels.twilio import refusals
from bot.channels.twilio.client import NoAnswer, Refused, Twilio, Unreachable, can_call_back, read_date
from bot.settings import Settings
from bot.store.tables import Way

TEXT_PATH, STATUS_PATH, KEYPAD_PATH = "/twilio/text", "/twilio/status", "/twilio/keypad"
VALID_SECONDS = 3600
"""Left alone, Twilio would try for ten hours, and so into the night."""
RING_SECONDS = 45
TIMES_SAID = 3
DETAILS = "The details are at the link in your text or e-mail, or in the dashboard."


class TwilioSender:
    def __init__(self, twilio: Twilio, settings: Settings) -> None:
        self._twilio, self._settings = twilio, settings

    async def deliver(self, delivery: Delivery) -> Receipt:
        post, settings = delivery.post, self._settings
        fields = {"To": str(delivery.address), "From": settings.twilio_from or ""}
        if can_call_back(settings):
            fields["StatusCallback"] = settings.patient_site + STATUS_PATH
        if delivery.channel == Way.CALL:
            resource, fields = "/Calls.json", fields | {"Twiml": self._script(post), "Timeout": str(RING_SECONDS)}
        else:
            body = post.get("brief", post["text"])
            resource, fields = "/Messages.json", fields | {"Body": body, "ValidityPeriod": str(VALID_SECONDS)}
        try:
            taken = (await self._twilio.post(resource, fields)).body
        except Refused as refusal:
            return refusals.receipt_for(delivery, refusal)
        except Unreachable as error:
            result = SendResult.TIMED_OUT if isinstance(error, NoAnswer) else SendResult.FAILED
            return Receipt(delivery, result, reason=str(error), for_operator=True)
        return Receipt(delivery, SendResult.SENT, reference=taken["sid"], taken_at=read_date(taken.get("date_created")))

    def _script(self, post: Post) -> str:
        """Only the key acknowledges, since an answering machine also picks up."""
        words = f"This is qidsbot. {post.get('spoken', post['title'])}"
        if "token" not in post or not can_call_back(self._settings):
            return response(say(f"{words} {DETAILS}") * TIMES_SAID)
        action = f"{self._settings.patient_site}{KEYPAD_PATH}/{post['token']}"
        return response(ask(action, words) * TIMES_SAID + say("Nobody has acknowledged. Goodbye."))


def ask(action: str, words: str) -> str:
    asked = say(f"{words} Press 1 to acknowledge.")
    return f'<Gather numDigits="1" timeout="8" method="POST" action={quoteattr(action)}>{asked}</Gather>'


def say(words: str) -> str:
    return f"<Say>{escape(words)}</Say>"


def response(verbs: str = "") -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?><Response>{verbs}</Response>'
