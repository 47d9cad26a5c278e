"""uvicorn, run on the service's own event loop."""

import asyncio
import contextlib
import socket
from collections.abc import Iterator
from typing import Self

import uvicorn
from fastapi import FastAPI

from bot.errors import Problem
from bot.settings import Settings

GRACE_SECONDS = 5


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service handles signals itself, to stop its parts in order."""
        yield


class WebServer:
    def __init__(self, settings: Settings, app: FastAPI) -> None:
        self._socket = listen(settings.http_host, settings.http_port)
        # Port 0 asks for any free one, and links must name the one we got.
        settings.http_port = self._socket.getsockname()[1]
        self._server = _Server(
            uvicorn.Config(
                app,
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                forwarded_allow_ips=settings.trusted_proxies,
                timeout_graceful_shutdown=GRACE_SECONDS,
            )
        )

    async def __aenter__(self) -> Self:
        self._serving = asyncio.create_task(self._server.serve([self._socket]))
        while not self._server.started:
            await asyncio.wait([self._serving], timeout=0.005)
            if self._serving.done():
                self._serving.result()
                raise Problem("The web server did not start.")
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.should_exit = True
        await self._serving

    def close(self) -> None:
        self._socket.close()


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = (error.strerror or "failed").partition(" (")[0]
        raise Problem(
            f"Cannot listen on {host}:{port}: {reason}. Set QIDSBOT_HTTP_PORT or QIDSBOT_HTTP_HOST."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
