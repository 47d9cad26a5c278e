"""One text, in either direction."""

import math
import re
from dataclasses import dataclass
from datetime import datetime

from bot.demo.twilio.wire import API_VERSION, ERRORS, Fields, Json, date

_GSM = frozenset(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
# These take two places each.
_GSM_EXTENDED = frozenset("\f^{}\\[~]|€")
_CHOICE = re.compile(r"^([0-9]{1,2}|[A-Z]): (.+)$", re.MULTILINE)


@dataclass
class Text:
    sid: str
    sender: str
    to: str
    body: str
    at: datetime
    status: str
    media: int = 0
    error_code: int | None = None

    @property
    def inbound(self) -> bool:
        """Whether a phone wrote it."""
        return self.status == "received"

    @property
    def is_gsm(self) -> bool:
        return set(self.body) <= _GSM | _GSM_EXTENDED

    @property
    def segments(self) -> int:
        if self.is_gsm:
            length, alone, joined = len(self.body) + sum(char in _GSM_EXTENDED for char in self.body), 160, 153
        else:
            length, alone, joined = len(self.body.encode("utf-16-le")) // 2, 70, 67
        return 1 if length <= alone else math.ceil(length / joined)

    @property
    def choices(self) -> dict[str, str]:
        """The words of each line such as `0: Never` or `A: Continue`, by what is typed to choose it."""
        return dict(_CHOICE.findall(self.body))

    def fields(self) -> Fields:
        """What a webhook and a status callback share."""
        sids = {"MessageSid": self.sid, "SmsSid": self.sid}
        return sids | {"SmsStatus": self.status, "From": self.sender, "To": self.to}

    def wire(self, account_sid: str) -> Json:
        path = f"/{API_VERSION}/Accounts/{account_sid}/Messages/{self.sid}"
        return {
            "account_sid": account_sid,
            "api_version": API_VERSION,
            "body": self.body,
            "date_created": date(self.at),
            "date_sent": None if self.status == "queued" else date(self.at),
            "date_updated": date(self.at),
            "direction": "inbound" if self.inbound else "outbound-api",
            "error_code": self.error_code,
            "error_message": ERRORS.get(self.error_code, "Unknown error") if self.error_code else None,
            "from": self.sender,
            "messaging_service_sid": None,
            "num_media": str(self.media),
            "num_segments": str(self.segments),
            "price": None,
            "price_unit": "USD",
            "sid": self.sid,
            "status": self.status,
            "subresource_uris": {"media": f"{path}/Media.json"},
            "to": self.to,
            "uri": f"{path}.json",
        }
