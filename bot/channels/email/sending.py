"""Sends one e-mail."""

import asyncio
import contextlib
import ssl
from datetime import datetime
from email import policy
from email.message import EmailMessage
from email.utils import format_datetime, make_msgid, parseaddr
from urllib.parse import unquote, urlsplit

import aiosmtplib

from bot.care.messaging.outbox import Post
from bot.channels.mail_proxy import ProxyFailed, mail_socket
from bot.channels.outgoing import Delivery, Receipt, SendResult
from bot.channels.proxies import LOOPBACK, trust
from bot.clock import Clock
from bot.errors import Problem
from bot.settings import SMTP_PORTS, Settings
from bot.wording.phrasebook import plain

PATIENCE = 25.0
NOT_READ = "Replies to this e-mail are not read."
# Long lines, since folding would turn the unsubscribe address into encoded words, which mail programs ignore.
_POLICY = policy.SMTP.clone(max_line_length=998, cte_type="7bit")


class EmailSender:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self._settings, self._clock = settings, clock

    async def deliver(self, delivery: Delivery) -> Receipt:
        post = delivery.post
        # A patient's notice is in our markup, and has its own closing words. A page is plain already.
        text = f"{post['text']}\n\n{NOT_READ}" if delivery.url else plain(post["text"])
        letter = _letter(self._settings.email_from or "", str(delivery.address), text, post, self._clock.now())
        try:
            server = await connect(self._settings)
        except Problem as problem:
            return Receipt(delivery, SendResult.FAILED, reason=str(problem), for_operator=True)
        try:
            await server.sendmail(parseaddr(letter["From"])[1], [str(delivery.address)], letter.as_bytes())
        except aiosmtplib.SMTPRecipientsRefused as refusal:
            code = refusal.recipients[0].code
            if code == 530 or refusal.recipients[0].message.startswith("5.7."):
                reason = f"The mail server will not relay for us (SMTP {code}). Check QIDSBOT_SMTP_URL's sign-in."
                return Receipt(delivery, SendResult.LATER, reason=reason, for_operator=True)
            if code < 500:
                return Receipt(delivery, SendResult.LATER, reason=f"The mail server put the address off (SMTP {code}).")
            return Receipt(delivery, SendResult.BLOCKED, reason=f"The mail server refused the address (SMTP {code}).")
        except aiosmtplib.SMTPResponseException as refusal:
            what = "the sender" if isinstance(refusal, aiosmtplib.SMTPSenderRefused) else "the message"
            reason = f"The mail server refused {what} (SMTP {refusal.code})."
            return Receipt(delivery, SendResult.LATER, reason=reason, for_operator=True)
        except (aiosmtplib.SMTPException, OSError):
            return Receipt(delivery, SendResult.TIMED_OUT, reason="The mail server did not answer in time.")
        finally:
            await hang_up(server)
        return Receipt(delivery, SendResult.SENT)


async def connect(settings: Settings) -> aiosmtplib.SMTP:
    """Signed in, if the URL has a password. A `Problem` is in our own words, since a server's can quote a secret."""
    url = urlsplit(settings.smtp_url.get_secret_value() if settings.smtp_url else "")
    host, port = url.hostname or "", url.port or SMTP_PORTS[url.scheme]
    # A password never crosses a network in the clear. None is "if the server offers it".
    upgrade = url.scheme == "smtp+starttls" or (url.scheme == "smtp" and url.username is not None)
    optional = upgrade and url.scheme == "smtp" and host in LOOPBACK
    try:
        proxied = await asyncio.to_thread(mail_socket, host, port, PATIENCE, settings.proxy_url)
        server = aiosmtplib.SMTP(
            hostname=host,
            port=None if proxied else port,
            sock=proxied,
            username=url.username and unquote(url.username),
            password=url.password and unquote(url.password),
            local_hostname=_domain(settings.email_from or ""),
            use_tls=url.scheme == "smtps",
            start_tls=None if optional else upgrade,
            tls_context=trust(),
            timeout=PATIENCE,
        )
        await server.connect()
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Problem(_why_not(error)) from None
    return server


async def hang_up(server: aiosmtplib.SMTP) -> None:
    with contextlib.suppress(aiosmtplib.SMTPException, OSError):
        await server.quit(timeout=2)
    server.close()


def _why_not(error: Exception) -> str:
    if isinstance(error, ProxyFailed):
        return "The proxy cannot be reached, or refused to carry e-mail."
    if isinstance(error, aiosmtplib.SMTPAuthenticationError):
        return "The mail server refused the name or password in QIDSBOT_SMTP_URL."
    if any(isinstance(each, ssl.SSLCertVerificationError) for each in (error, error.__cause__)):
        return "The mail server's certificate is not trusted."
    if isinstance(error, aiosmtplib.SMTPResponseException):
        return f"The mail server refused the connection (SMTP {error.code})."
    if isinstance(error.__cause__, ssl.SSLError) or not isinstance(error, OSError):
        return "The mail server does not offer the encryption or the sign-in that QIDSBOT_SMTP_URL asks for."
    return "The mail server cannot be reached."


def _letter(sender: str, to: str, text: str, post: Post, now: datetime) -> EmailMessage:
    letter = EmailMessage(_POLICY)
    letter["From"], letter["To"], letter["Subject"] = sender, to, " ".join(post.get("title", "").split())
    letter["Date"], letter["Message-ID"] = format_datetime(now), make_msgid(domain=_domain(sender))
    letter["Auto-Submitted"] = "auto-generated"
    if link := post.get("unsubscribe"):
        letter["List-Unsubscribe"], letter["List-Unsubscribe-Post"] = f"<{link}>", "List-Unsubscribe=One-Click"
    letter.set_content(text)
    return letter


def _domain(sender: str) -> str:
    return parseaddr(sender)[1].rpartition("@")[2]
