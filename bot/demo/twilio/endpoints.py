"""What each address of the API does."""

import re

from bot.clock import Clock
from bot.demo.twilio.account import Account
from bot.demo.twilio.call import Call
from bot.demo.twilio.listing import list_messages
from bot.demo.twilio.phone import Phone
from bot.demo.twilio.text import Text
from bot.demo.twilio.wire import E164, Fields, Json, Refusal, new_sid, required, status_callback, whole_number

# With these a text never leaves Twilio, and is "failed". With the rest it is "undelivered".
_NEVER_SENT = (21610, 30001, 30002, 30036)


class Endpoints(Account):
    def __init__(self, clock: Clock) -> None:
        super().__init__(clock)
        self._phones: dict[str, Phone] = {}
        self._calls: dict[str, Call] = {}

    def phone(self, number: str) -> Phone:
        if number not in self._phones:
            self._phones[number] = Phone(self, number)
        return self._phones[number]

    def _route(self, method: str, path: str, fields: Fields) -> Json:
        found = re.fullmatch(rf"{self.root}(?:/(\w+))?(?:/(\w+))?\.json", path)
        match (method, *found.groups()) if found else None:
            case "GET", None, None:
                return {"sid": self.account_sid, "friendly_name": "Local", "status": "active", "type": "Full"}
            case "POST", "Messages", None:
                return self._send(fields)
            case "GET", "Messages", None:
                return list_messages(self, fields)
            case "GET", "Messages", str(sid) if sid in self.messages:
                return self.messages[sid].wire(self.account_sid)
            case "POST", "Calls", None:
                return self._ring(fields)
            case "GET", "Calls", None:
                return {"calls": [call.wire() for call in reversed(self._calls.values())][:50], "next_page_uri": None}
        raise Refusal(20404)

    def _send(self, fields: Fields) -> Json:
        to, body = required(fields, "To", 21604), required(fields, "Body", 21602)
        if required(fields, "From", 21603) != self.number:
            raise Refusal(21606)
        if len(body.encode("utf-16-le")) > 2 * 1600:
            raise Refusal(21617)
        whole_number(fields, "ValidityPeriod", 36000, 1, 36000)
        callback, phone = status_callback(fields), self._reach(to)
        if phone.opted_out:
            raise Refusal(21610)
        text = Text(new_sid("SM"), self.number, to, body, self.now(), "queued")
        self.messages[text.sid] = text
        queued = text.wire(self.account_sid)
        self._deliver(text, phone, callback)
        return queued

    def _deliver(self, text: Text, phone: Phone, callback: str | None) -> None:
        if code := phone.fails_with:
            text.status, text.error_code = "failed" if code in _NEVER_SENT else "undelivered", code
        else:
            text.status = "delivered"
            phone.receive(text)
        if callback and not self.lose_callbacks:
            outcome = {"MessageStatus": text.status} | ({"ErrorCode": str(code)} if code else {})
            self.in_background(self.call_back(callback, text.fields() | outcome))

    def _ring(self, fields: Fields) -> Json:
        to, twiml = required(fields, "To", 21201), required(fields, "Twiml", 21205)
        if fields.get("From") != self.number:
            raise Refusal(21210)
        if len(twiml) > 4000:
            raise Refusal(32018)
        whole_number(fields, "Timeout", 60, 1, 600)
        phone = self._reach(to)
        call = Call(self, to, twiml, status_callback(fields))
        self._calls[call.sid] = call
        queued = call.wire()
        call.status = "ringing"
        phone.calls.append(call)
        self.changed()
        return queued

    def _reach(self, number: str) -> Phone:
        if not E164.fullmatch(number):
            raise Refusal(21211, number)
        phone = self.phone(number)
        if phone.refused_with:
            raise Refusal(phone.refused_with, number)
        return phone
