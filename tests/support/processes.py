"""`qidsbot serve` as a real process, against the local Bot API."""

import asyncio
import contextlib
import os
import socket
import sys
from pathlib import Path

import aiohttp

from tests.support.balancer import Balancer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


async def launch(folder, *words, log=None, variables=None, piped=False, **settings):
    """`python -m ...` with these settings and no others. `folder` should hold no .env file."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("QIDSBOT_")}
    environment |= {f"QIDSBOT_{name.upper()}": str(value) for name, value in settings.items()}
    environment["PYTHONPATH"] = str(Path(__file__).parents[2])
    environment |= variables or {}
    command = (sys.executable, "-m", *words)
    streams = {"stdin": asyncio.subprocess.PIPE, "stdout": asyncio.subprocess.PIPE} if piped else {"stdout": log}
    return await asyncio.create_subprocess_exec(*command, env=environment, cwd=folder, stderr=log, **streams)


async def end(process, outright=False):
    if process and process.returncode is None:
        process.kill() if outright else process.terminate()
        await process.wait()


class Replica:
    def __init__(self, api, folder, log=None, **settings):
        self.port, self.process, self._folder, self._log = free_port(), None, folder, log
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = {"telegram_token": api.token, "telegram_api_url": api.url, "http_port": self.port} | settings

    async def __aenter__(self):
        """Returns once it answers."""
        self.process = await launch(self._folder, "bot", "serve", log=self._log, **self.settings)
        async with asyncio.timeout(90), aiohttp.ClientSession() as session:
            while self.process.returncode is None:
                with contextlib.suppress(aiohttp.ClientError):
                    await (await session.get(f"{self.url}/healthz")).read()
                    return self
                await asyncio.sleep(0.05)
        raise RuntimeError(f"serve exited with {self.process.returncode}")

    async def __aexit__(self, *_):
        await end(self.process)

    async def restart(self, kill=False):
        await end(self.process, outright=kill)
        await self.__aenter__()


@contextlib.asynccontextmanager
async def replicas(count, api, folder, webhook=False, **settings):
    """Several processes on one database, behind one address when Telegram is to post to them."""
    running = [Replica(api, folder, **settings) for _ in range(count)]
    async with contextlib.AsyncExitStack() as stack:
        balancer = await stack.enter_async_context(Balancer(replica.port for replica in running))
        for replica in running:
            replica.settings |= {"telegram_mode": "webhook", "public_url": balancer.url} if webhook else {}
            stack.push_async_exit(replica)
        await asyncio.gather(*(replica.__aenter__() for replica in running))
        yield running
