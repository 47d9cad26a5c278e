"""aiohttp under python-telegram-bot, whose own httpx pool slows sharply with many calls in flight."""

import json
import ssl
from functools import cache
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
import certifi
from telegram.error import NetworkError, TimedOut
from telegram.request import BaseRequest, RequestData

CONNECT_SECONDS = 5
READ_SECONDS = 20.0
"""Telegram can hold a send for 8 seconds. Giving up sooner would mean sending it twice."""


class Transport(BaseRequest):
    def __init__(self, api_url: str) -> None:
        self._proxy = proxy_for(api_url)
        self._session: aiohttp.ClientSession | None = None

    @property
    def read_timeout(self) -> float:
        return READ_SECONDS

    async def initialize(self) -> None:
        self._session = self._session or aiohttp.ClientSession(connector=connector(), proxy=self._proxy)

    async def shutdown(self) -> None:
        if self._session:
            await self._session.close()
            self._session = None

    async def do_request(
        self,
        url: str,
        method: str,
        request_data: RequestData | None = None,
        read_timeout: Any = None,
        write_timeout: Any = None,
        connect_timeout: Any = None,
        pool_timeout: Any = None,
    ) -> tuple[int, bytes]:
        if self._session is None:
            raise NetworkError("the client is closed")
        seconds = read_timeout if isinstance(read_timeout, int | float) else READ_SECONDS
        timeout = aiohttp.ClientTimeout(total=seconds, connect=CONNECT_SECONDS)
        # The errors below are re-worded because aiohttp's own quote the URL, and the token is in it.
        try:
            async with self._session.request(method, url, data=_body(request_data), timeout=timeout) as response:
                return response.status, await response.read()
        except aiohttp.ConnectionTimeoutError:
            raise NetworkError("no connection could be made") from None
        except TimeoutError:
            raise TimedOut from None
        except aiohttp.ClientError as error:
            raise NetworkError(type(error).__name__) from None


def connector() -> aiohttp.TCPConnector:
    return aiohttp.TCPConnector(limit=0, ssl=_trust())


@cache
def _trust() -> ssl.SSLContext:
    # Python from python.org on a Mac trusts no certificates until told to.
    trust = ssl.create_default_context()
    trust.load_verify_locations(certifi.where())
    return trust


def proxy_for(url: str) -> str | None:
    """From HTTPS_PROXY and its kin. aiohttp would look them up again, in a thread, for every call."""
    parts = urlsplit(url)
    host = parts.hostname or ""
    return None if host in ("127.0.0.1", "localhost", "::1") or proxy_bypass(host) else getproxies().get(parts.scheme)


def _body(data: RequestData | None) -> aiohttp.Payload | aiohttp.FormData | None:
    if data is None:
        return None
    if not data.contains_files:
        return aiohttp.BytesPayload(json.dumps(data.parameters).encode(), content_type="application/json")
    form = aiohttp.FormData(data.json_parameters)
    for name, (filename, content, content_type) in data.multipart_data.items():
        form.add_field(name, content, filename=filename, content_type=content_type)
    return form
