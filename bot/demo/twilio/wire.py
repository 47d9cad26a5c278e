"""Twilio's ids, dates, parameters and errors."""

import re
import secrets
from datetime import UTC, datetime
from email.utils import format_datetime
from typing import Any

Json = dict[str, Any]
Fields = dict[str, str]

API_VERSION = "2010-04-01"
E164 = re.compile(r"\+[1-9][0-9]{6,14}")

ERRORS = {
    12100: "Document parse failure",
    20001: "Invalid parameter",
    20003: "Authenticate",
    20404: "The requested resource was not found",
    20429: "Too Many Requests",
    20500: "Internal Server Error",
    20503: "Service Unavailable",
    21201: "No 'To' number is specified",
    21205: "Url or Twiml is required",
    21210: "The source phone number provided is not yet verified for your account",
    21211: "Invalid 'To' Phone Number: {to}",
    21408: "Permission to send an SMS has not been enabled for the region indicated by the 'To' number: {to}",
    21602: "Message body is required",
    21603: "A 'From' phone number is required",
    21604: "A 'To' phone number is required",
    21606: "The 'From' phone number provided is not a valid message-capable Twilio phone number",
    21608: "The number {to} is unverified. Trial accounts cannot send messages to unverified numbers",
    21609: "The StatusCallback URL is not a valid URL",
    21610: "Attempt to send to unsubscribed recipient",
    21611: "This 'From' number has exceeded the maximum number of queued messages",
    21614: "'To' number {to} is not a valid mobile number",
    21617: "The concatenated message body exceeds the 1600 character limit",
    30001: "Queue overflow",
    30003: "Unreachable destination handset",
    30005: "Unknown destination handset",
    30006: "Landline or unreachable carrier",
    30007: "Message filtered",
    30008: "Unknown error",
    30034: "Message from an Unregistered Number",
    32018: "Twiml size exceeded the maximum of 4000 characters",
}
_STATUSES = {20003: 401, 20404: 404, 20429: 429, 20500: 500, 20503: 503, 21611: 429}


class Refusal(Exception):
    def __init__(self, code: int, to: str = "") -> None:
        # Twilio quotes the number in some errors, so a caller that logs them leaks it here too.
        super().__init__(ERRORS.get(code, "Unknown error").format(to=to))
        self.code = code
        self.status = _STATUSES.get(code, 400)

    def wire(self) -> Json:
        more_info = f"https://www.twilio.com/docs/errors/{self.code}"
        return {"code": self.code, "message": str(self), "more_info": more_info, "status": self.status}


def new_sid(prefix: str) -> str:
    return prefix + secrets.token_hex(16)


def date(moment: datetime | None) -> str | None:
    return format_datetime(moment.astimezone(UTC)) if moment else None


def required(fields: Fields, name: str, code: int) -> str:
    if not fields.get(name):
        raise Refusal(code)
    return fields[name]


def whole_number(fields: Fields, name: str, usual: int, least: int, most: int) -> int:
    value = fields.get(name, str(usual))
    if not re.fullmatch(r"[0-9]{1,9}", value) or not least <= int(value) <= most:
        raise Refusal(20001)
    return int(value)


def status_callback(fields: Fields) -> str | None:
    url = fields.get("StatusCallback")
    if url is not None and not re.fullmatch(r"https?://\S+", url):
        raise Refusal(21609)
    return url
