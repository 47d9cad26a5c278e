"""A call, which rings until whoever holds the phone does something."""

from datetime import datetime
from xml.etree import ElementTree

from bot.demo.twilio.account import Account
from bot.demo.twilio.wire import API_VERSION, Fields, Json, Refusal, date, new_sid

APPLICATION_ERROR = "We are sorry, an application error has occurred. Goodbye."


class Call:
    def __init__(self, account: Account, to: str, twiml: str, status_callback: str | None) -> None:
        script = _parse(twiml)
        if script is None:
            # Twilio would ring and then apologise. Refusing shows the mistake sooner.
            raise Refusal(12100)
        self.sid = new_sid("CA")
        self.to = to
        self.twiml = twiml
        self.said = _said(script)
        self.status = "queued"
        self.at = account.now()
        self._account = account
        self._status_callback = status_callback
        self._gather = script.find("Gather")
        self._ended: datetime | None = None

    async def press(self, digits: str) -> str:
        """Answers and presses. Returns what is said next, after which the call ends unless that gathers again."""
        if self._ended or self._gather is None:
            raise ValueError("this call is not waiting for a digit")
        if self._gather.get("method", "POST") != "POST":
            raise ValueError("the local Twilio sends digits by POST only")
        self.status = "in-progress"
        reply = await self._account.post(self._gather.get("action", ""), self._fields() | {"Digits": digits})
        script = None if reply is None else _parse(reply)
        self._gather = None if script is None else script.find("Gather")
        if self._gather is None:
            await self.hang_up()
        return APPLICATION_ERROR if script is None else _said(script)

    async def hang_up(self) -> None:
        """Answered, by a person or by voicemail, and ended."""
        await self._end("completed")

    async def ring_out(self) -> None:
        await self._end("no-answer")

    def wire(self) -> Json:
        account = self._account
        return {
            "account_sid": account.account_sid,
            "answered_by": None,
            "api_version": API_VERSION,
            "date_created": date(self.at),
            "date_updated": date(self._ended or self.at),
            "direction": "outbound-api",
            "duration": self._duration(),
            "end_time": date(self._ended),
            "from": account.number,
            "sid": self.sid,
            "start_time": None if self.status == "queued" else date(self.at),
            "status": self.status,
            "to": self.to,
            "uri": f"{account.root}/Calls/{self.sid}.json",
        }

    async def _end(self, status: str) -> None:
        if self._ended:
            return
        self.status, self._ended = status, self._account.now()
        ending = {"CallDuration": self._duration() or "0", "Timestamp": date(self._ended) or ""}
        await self._account.call_back(self._status_callback, self._fields() | ending)

    def _duration(self) -> str | None:
        if not self._ended:
            return None
        return str(int((self._ended - self.at).total_seconds()) if self.status == "completed" else 0)

    def _fields(self) -> Fields:
        ends = {"From": self._account.number, "To": self.to, "Caller": self._account.number, "Called": self.to}
        return ends | {"CallSid": self.sid, "CallStatus": self.status, "Direction": "outbound-api"}


def _parse(twiml: str | bytes) -> ElementTree.Element | None:
    try:
        root = ElementTree.fromstring(twiml)
    except ElementTree.ParseError:
        return None
    return root if root.tag == "Response" else None


def _said(script: ElementTree.Element) -> str:
    return " ".join("".join(say.itertext()).strip() for say in script.iter("Say"))
