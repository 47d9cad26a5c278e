"""aiohttp under python-telegram-bot, whose own httpx pool slows sharply with many calls in flight."""

import json
from typing import Any

import aiohttp
from pydantic import SecretStr
from telegram.error import NetworkError, TimedOut
from telegram.request import BaseRequest, RequestData

from bot.channels.proxies import open_session, proxy_for, why_it_failed

CONNECT_SECONDS = 5
READ_SECONDS = 20.0
"""Telegram can hold a send for 8 seconds. Giving up sooner would mean sending it twice."""


class Unreachable(NetworkError):
    """Its message is ours, and safe to show."""


class Transport(BaseRequest):
    def __init__(self, api_url: str, proxy_url: SecretStr | None = None) -> None:
        self._proxy = proxy_for(api_url, proxy_url)
        self._session: aiohttp.ClientSession | None = None

    @property
    def read_timeout(self) -> float:
        return READ_SECONDS

    async def initialize(self) -> None:
        self._session = self._session or open_session(self._proxy)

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
        except (TimeoutError, aiohttp.ServerDisconnectedError, aiohttp.ClientPayloadError):
            # The request has gone, so it may have taken effect.
            raise TimedOut from None
        except Exception as error:
            # A SOCKS proxy's errors are none of aiohttp's.
            raise Unreachable(why_it_failed(error)) from None


def _body(data: RequestData | None) -> aiohttp.Payload | aiohttp.FormData | None:
    if data is None:
        return None
    if not data.contains_files:
        return aiohttp.BytesPayload(json.dumps(data.parameters).encode(), content_type="application/json")
    form = aiohttp.FormData(data.json_parameters)
    for name, (filename, content, content_type) in data.multipart_data.items():
        form.add_field(name, content, filename=filename, content_type=content_type)
    return form
