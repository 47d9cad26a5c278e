"""Signed, expiring links, by which someone paged by e-mail or SMS acknowledges."""

from datetime import timedelta

from bot.care.clinic import Work
from bot.conversation.screen import read_number
from bot.errors import Problem
from bot.store.tables import Alert, Contact

PURPOSE = "acknowledge"
VALID_FOR = timedelta(hours=24)


def ack_link(work: Work, alert: Alert, contact: Contact) -> str:
    claim = f"{alert.id}-{contact.id}-{int((work.now + VALID_FOR).timestamp())}"
    # The closing word keeps a mail program from taking a signature's last "-" or "_" for punctuation.
    return f"{work.settings.site}/ack/{claim}.{work.keys.sign(PURPOSE, claim)}.open"


def read_ack_token(work: Work, token: str) -> tuple[int, Contact]:
    """The alert's id, and whom the link was sent to."""
    claim, _, signature = token.removesuffix(".open").partition(".")
    if not (claim.isascii() and work.keys.signed(PURPOSE, claim, signature)):
        raise Problem("This link is incomplete or not ours. Copy the whole of it from the message.")
    alert_id, contact_id, expires = (read_number(part) or 0 for part in claim.split("-"))
    if work.now.timestamp() > expires:
        raise Problem("This link has expired. Use the newest message about this alert, or the dashboard.")
    return alert_id, work.session.get_one(Contact, contact_id)
