"""Signed, expiring links, by which someone paged by e-mail or SMS acknowledges.

A token is one number in letters and digits, which no mail program or Markdown takes for punctuation. From the top, it
holds the alert, the contact, the minute of expiry and the signature.
"""

import base64
import hmac
import string
from datetime import timedelta

from bot.care.clinic import Work
from bot.conversation.screen import read_number
from bot.errors import Problem
from bot.store.tables import Alert, Contact

PURPOSE = "acknowledge"
VALID_FOR = timedelta(hours=24)

DIGITS = string.digits + string.ascii_letters
FIELD = 2**32
SIGNATURE_BYTES = 10
LONGEST_TOKEN = 40


def ack_link(work: Work, alert: Alert, contact: Contact) -> str:
    return f"{work.settings.site}/ack/{ack_token(work, alert, contact)}"


def ack_token(work: Work, alert: Alert, contact: Contact) -> str:
    minute = int((work.now + VALID_FOR).timestamp()) // 60
    return _token(work, (alert.id * FIELD + contact.id) * FIELD + minute)


def read_ack_token(work: Work, token: str) -> tuple[int, Contact]:
    """The alert's id, and whom the link was sent to."""
    if (claim := _read(work, token) or _read_long_form(work, token)) is None:
        raise Problem("This link is incomplete or not ours. Copy the whole of it from the message.")
    alert_id, contact_id, expires = claim
    if work.now.timestamp() > expires:
        raise Problem("This link has expired. Use the newest message about this alert, or the dashboard.")
    return alert_id, work.session.get_one(Contact, contact_id)


def _token(work: Work, claim: int) -> str:
    signature = base64.urlsafe_b64decode(work.keys.sign(PURPOSE, str(claim)))[:SIGNATURE_BYTES]
    number, token = claim << 8 * SIGNATURE_BYTES | int.from_bytes(signature), ""
    while number:
        number, digit = divmod(number, len(DIGITS))
        token = DIGITS[digit] + token
    return token


def _read(work: Work, token: str) -> tuple[int, int, int] | None:
    if not (token.isascii() and token.isalnum() and len(token) <= LONGEST_TOKEN):
        return None
    number = sum(DIGITS.index(digit) * len(DIGITS) ** place for place, digit in enumerate(reversed(token)))
    claim = number >> 8 * SIGNATURE_BYTES
    if not hmac.compare_digest(_token(work, claim), token):
        return None
    return claim // FIELD**2, claim // FIELD % FIELD, claim % FIELD * 60


def _read_long_form(work: Work, token: str) -> tuple[int, int, int] | None:
    """As 0.1.0 sent them."""
    claim, _, signature = token.removesuffix(".open").partition(".")
    if not (claim.isascii() and claim.count("-") == 2 and work.keys.signed(PURPOSE, claim, signature)):
        return None
    alert_id, contact_id, expires = (read_number(part) or 0 for part in claim.split("-"))
    return alert_id, contact_id, expires
