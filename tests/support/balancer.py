"""Spreads connections over replicas on loopback, as the proxy in a deployment does."""

import asyncio
import contextlib
import itertools


class Balancer:
    def __init__(self, ports):
        self._ports, self._turns, self._open = list(ports), itertools.count(), set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for writer in list(self._open):
            writer.close()

    async def _connect(self, reader, writer):
        first = next(self._turns)
        for step in range(len(self._ports)):
            with contextlib.suppress(OSError):
                port = self._ports[(first + step) % len(self._ports)]
                replica_reader, replica_writer = await asyncio.open_connection("127.0.0.1", port)
                await asyncio.gather(self._copy(reader, replica_writer), self._copy(replica_reader, writer))
                break
        writer.close()

    async def _copy(self, reader, writer):
        self._open.add(writer)
        with contextlib.suppress(OSError, asyncio.CancelledError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()
        self._open.discard(writer)
