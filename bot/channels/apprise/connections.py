"""Routes Apprise's HTTP and SMTP through the proxy, and learns why a send failed.

Apprise offers a way to do neither, so the two libraries under it are wrapped. Outside `watched` they act as before.
"""

import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import requests
from pydantic import SecretStr
from requests.adapters import HTTPAdapter

from bot.channels.mail_proxy import mail_socket
from bot.channels.proxies import proxy_for
from bot.errors import Problem

HTTP_HINTS = {
    401: "Check the password or token in the channel's URL.",
    403: "Check the password or token in the channel's URL, and any web filter on the way.",
    404: "Check the channel's URL.",
    407: "Check the proxy's name and password.",
}


@dataclass
class Attempt:
    proxy_url: SecretStr | None
    reason: str = ""
    """Made of our own words and a status code: what a server or an error says can quote a secret."""
    timed_out: bool = False


_attempt: ContextVar[Attempt | None] = ContextVar("attempt", default=None)


@contextmanager
def watched(proxy_url: SecretStr | None) -> Iterator[Attempt]:
    token = _attempt.set(attempt := Attempt(proxy_url))
    try:
        yield attempt
    finally:
        _attempt.reset(token)


@contextmanager
def _noting_errors(attempt: Attempt | None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if attempt and not attempt.reason:
            attempt.reason, attempt.timed_out = _explain(error)
        raise


def _explain(error: BaseException) -> tuple[str, bool]:
    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)

    def has(*kinds: type[BaseException]) -> bool:
        return any(isinstance(each, kinds) for each in chain)

    if isinstance(error, Problem):
        return str(error), False
    # By name, since each library that speaks to proxies has errors of its own.
    if any("Proxy" in kind.__name__ for each in chain for kind in type(each).__mro__):
        return "The proxy cannot be reached, or refused. Check its address, name and password.", False
    if has(ssl.SSLCertVerificationError):
        return "The server's certificate is not trusted.", False
    if has(ssl.SSLError, smtplib.SMTPNotSupportedError):
        return "The server does not offer the encryption or the sign-in that the channel's URL asks for.", False
    if has(socket.gaierror):
        return "The server's name cannot be found.", False
    if has(requests.ReadTimeout) or (has(smtplib.SMTPServerDisconnected) and has(TimeoutError)):
        return "The server did not answer in time.", True
    return "The server cannot be reached.", False


_plain_send, _plain_socket = HTTPAdapter.send, smtplib.SMTP._get_socket  # type: ignore[attr-defined]


def _send(adapter: HTTPAdapter, request: requests.PreparedRequest, *more: Any, **options: Any) -> requests.Response:
    if (attempt := _attempt.get()) is None:
        return _plain_send(adapter, request, *more, **options)
    attempt.reason = ""
    with _noting_errors(attempt):
        proxy = proxy_for(request.url or "", attempt.proxy_url)
        # These spellings have the proxy look the name up, as a closed network needs.
        remote = proxy and proxy.replace("socks5://", "socks5h://", 1).replace("socks4://", "socks4a://", 1)
        options["proxies"] = {"all": remote} if remote else {}
        response = _plain_send(adapter, request, *more, **options)
    if (status := response.status_code) in (301, 302, 303) and request.method != "GET":
        # Following it would fetch a page, such as a web filter's notice, and deliver nothing.
        response.close()
        attempt.reason = f"The server redirected the message (HTTP {status}). Check the URL, and any web filter."
        raise requests.ConnectionError
    if status >= 400:
        attempt.reason = f"The server answered HTTP {status}. {HTTP_HINTS.get(status, '')}".strip()
    return response


def _get_socket(client: smtplib.SMTP, host: str, port: int, timeout: float) -> Any:
    attempt = _attempt.get()
    through_proxy = attempt and mail_socket(host, port, timeout, attempt.proxy_url)
    return through_proxy or _plain_socket(client, host, port, timeout)


def _watch_smtp(name: str) -> None:
    plain = getattr(smtplib.SMTP, name)

    def method(*arguments: Any, **options: Any) -> Any:
        with _noting_errors(attempt := _attempt.get()):
            try:
                return plain(*arguments, **options)
            except (smtplib.SMTPResponseException, smtplib.SMTPRecipientsRefused) as refusal:
                if attempt:
                    attempt.reason = _smtp_refusal(refusal)
                raise

    setattr(smtplib.SMTP, name, method)


def _smtp_refusal(refusal: smtplib.SMTPResponseException | smtplib.SMTPRecipientsRefused) -> str:
    if isinstance(refusal, smtplib.SMTPRecipientsRefused):
        return f"The mail server refused the recipient (SMTP {max(code for code, _ in refusal.recipients.values())})."
    what = "the sender" if isinstance(refusal, smtplib.SMTPSenderRefused) else "the message"
    what = "the user name or password" if isinstance(refusal, smtplib.SMTPAuthenticationError) else what
    return f"The mail server refused {what} (SMTP {refusal.smtp_code})."


HTTPAdapter.send = _send  # type: ignore[method-assign, assignment]
smtplib.SMTP._get_socket = _get_socket  # type: ignore[attr-defined]
for _name in ("connect", "starttls", "login", "sendmail"):
    _watch_smtp(_name)
