"""Running as a process: the event loop, and the signals that stop it."""

import asyncio
import contextlib
import ctypes
import gc
import signal
import sys
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor

OPEN_FILES = 10_240
THREADS = 16
"""Enough that no duty ever waits for a thread behind the others."""
_M_ARENA_MAX = -8


def run_until_stopped(main: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """`main` is handed an event that SIGTERM and Ctrl-C set."""

    async def run() -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        # What is loaded by now stays for good, and a full collection that walked it would stall every tap.
        gc.freeze()
        gc.set_threshold(20_000)
        loop.set_default_executor(ThreadPoolExecutor(THREADS))
        for number in (signal.SIGINT, signal.SIGTERM):
            if sys.platform == "win32":
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
            else:
                loop.add_signal_handler(number, stop.set)
        await main(stop)

    if sys.platform == "linux":
        _share_one_heap()
    if sys.platform == "win32":
        asyncio.run(run())
    else:
        import resource

        import uvloop

        # Each open web chat holds a socket, and the usual limit is 1,024.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(OPEN_FILES, hard % 2**63)), hard))
        uvloop.run(run())


def _share_one_heap() -> None:
    # glibc gives each thread a heap of its own, which only wastes memory when they run one at a time.
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
