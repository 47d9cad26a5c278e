"""An HTTP and SOCKS5 proxy that wants a password, and leads only to loopback, whatever name it is asked for."""

import asyncio
import base64
import contextlib
from urllib.parse import quote, urlsplit

USER, PASSWORD = "clinic", "s3cret/p@ss"


class LittleProxy:
    async def __aenter__(self):
        self.asked, self._open = [], set()
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for writer in self._open:
            writer.close()

    def url(self, scheme, password=PASSWORD):
        return f"{scheme}://{USER}:{quote(password, safe='')}@127.0.0.1:{self.port}"

    async def _serve(self, reader, writer):
        self._open.add(writer)
        with contextlib.suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            first = await reader.readexactly(1)
            if wanted := await (self._socks(reader, writer) if first == b"\5" else self._http(first, reader, writer)):
                host, port, opening = wanted
                self.asked.append((host, port))
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
                self._open.add(far_writer)
                far_writer.write(opening)
                if first == b"C":
                    # A mail server speaks first, and its greeting can arrive together with the proxy's answer.
                    writer.write(b"HTTP/1.1 200 OK\r\n\r\n" + await _greeting(far_reader))
                await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))
        writer.close()

    async def _socks(self, reader, writer):
        async def counted():
            return await reader.readexactly((await reader.readexactly(1))[0])

        await counted()
        writer.write(b"\5\2")
        await reader.readexactly(1)
        right = (await counted(), await counted()) == (USER.encode(), PASSWORD.encode())
        writer.write(b"\1\0" if right else b"\1\1")
        if not right:
            return None
        by_name = (await reader.readexactly(4))[3] == 3
        host = (await counted()).decode() if by_name else ".".join(map(str, await reader.readexactly(4)))
        port = int.from_bytes(await reader.readexactly(2))
        writer.write(b"\5\0\0\1" + bytes(6))
        return host, port, b""

    async def _http(self, first, reader, writer):
        head = first + await reader.readuntil(b"\r\n\r\n")
        if base64.b64encode(f"{USER}:{PASSWORD}".encode()) not in head:
            writer.write(b"HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n")
            return None
        method, target = head.decode().split()[:2]
        parts = urlsplit(f"//{target}" if method == "CONNECT" else target)
        return parts.hostname, parts.port, b"" if method == "CONNECT" else head


async def _greeting(reader):
    try:
        return await asyncio.wait_for(reader.read(65536), 0.2)
    except TimeoutError:
        return b""


async def _copy(reader, writer):
    with contextlib.suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
    writer.close()
