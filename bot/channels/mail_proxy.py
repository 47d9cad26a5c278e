"""The way to a mail server through the proxy."""

import base64
import socket
from urllib.parse import unquote, urlsplit

from pydantic import SecretStr
from python_socks.sync import Proxy

from bot.channels.proxies import proxy_for
from bot.errors import Problem

LONGEST_ANSWER = 65536


class ProxyFailed(OSError):
    pass


def mail_socket(host: str, port: int, timeout: float, chosen: SecretStr | None) -> socket.socket | None:
    """None if no proxy applies. It blocks."""
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    if not (proxy := proxy_for(f"smtp://{address}", chosen)):
        return None
    if proxy.startswith("https"):
        raise Problem("E-mail cannot go through an https:// proxy. Name the mail server in NO_PROXY.")
    try:
        if proxy.startswith("http"):
            return _tunnel(proxy, address, timeout)
        return Proxy.from_url(proxy, rdns=True).connect(host, port, timeout)
    except Exception as error:
        raise ProxyFailed from error


def _tunnel(proxy: str, address: str, timeout: float) -> socket.socket:
    """The libraries read past the proxy's answer, and so can swallow the mail server's greeting."""
    parts, answer = urlsplit(proxy), b""
    login = base64.b64encode(f"{unquote(parts.username or '')}:{unquote(parts.password or '')}".encode()).decode()
    authorization = f"Proxy-Authorization: Basic {login}\r\n" if parts.username else ""
    with socket.create_connection((parts.hostname, parts.port or 80), timeout) as connection:
        connection.sendall(f"CONNECT {address} HTTP/1.1\r\nHost: {address}\r\n{authorization}\r\n".encode())
        while not answer.endswith(b"\r\n\r\n") and len(answer) < LONGEST_ANSWER and (byte := connection.recv(1)):
            answer += byte
        if answer.split()[1:2] != [b"200"]:
            raise ConnectionRefusedError
        return connection.dup()
