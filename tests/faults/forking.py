"""Starts `qidsbot serve` by forking a process that has loaded it already, so that a kill costs little.

Each is still a process of its own, which opens the database itself and dies of a real SIGKILL.
"""

import asyncio
import gc
import importlib
import os
import signal
import sys

from sqlalchemy.orm import configure_mappers

from bot.__main__ import main
from bot.channels import proxies
from bot.safety.phrases import PhraseScreen
from tests.support.processes import launch

LOADED_LATE = (
    *("bot.cli.main", "bot.cli.running", "bot.service.process", "bot.service.runner"),
    *("uvloop", "uvicorn.lifespan.on", "uvicorn.protocols.http.auto", "uvicorn.protocols.websockets.auto"),
    *("psycopg", "sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite"),
)


class ForkedReplica:
    def __init__(self, folder, log, variables, **settings):
        self._folder, self._log, self._variables, self._settings = folder, log, variables, settings
        self.port = settings["http_port"]

    async def __aenter__(self):
        self._parent = await launch(
            self._folder, __name__, log=self._log, variables=self._variables, piped=True, **self._settings
        )
        await self.start()
        return self

    async def __aexit__(self, *_):
        if self._pid:
            await self.stop(signal.SIGTERM)
        self._parent.stdin.close()
        await self._parent.wait()

    async def start(self):
        """Returns once it answers."""
        self._parent.stdin.write(b"\n")
        self._pid = int(await self._parent.stdout.readline())
        self._ended = asyncio.ensure_future(self._parent.stdout.readline())
        async with asyncio.timeout(90):
            while not await self._answers():
                assert not self._ended.done(), "serve exited by itself"
                await asyncio.sleep(0.02)

    async def stop(self, how):
        """Returns the exit code."""
        pid, self._pid = self._pid, None
        if not self._ended.done():
            os.kill(pid, how)
        return int(await self._ended)

    async def _answers(self):
        try:
            reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
            writer.write(b"GET /healthz HTTP/1.0\r\n\r\n")
            answer = await reader.read()
            writer.close()
        except OSError:
            return False
        return bool(answer)


def _fork_on_each_line():
    for module in LOADED_LATE:
        importlib.import_module(module)
    configure_mappers()
    PhraseScreen.load(None)
    proxies.trust()
    gc.freeze()
    while sys.stdin.readline():
        if (pid := os.fork()) == 0:
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
            sys.argv = ["qidsbot", "serve"]
            sys.exit(main())
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


if __name__ == "__main__":
    _fork_on_each_line()
