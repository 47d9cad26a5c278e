"""A second process for heavy work, which in a thread would hold the interpreter against taps and alerts."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

T = TypeVar("T")


class Background:
    """Runs one job at a time. The process starts with the first job; functions and arguments must pickle."""

    def __init__(self) -> None:
        self._pool = _new_pool()
        self._lock = threading.Lock()

    def submit(self, job: Callable[..., T], *arguments: object) -> Future[T]:
        with self._lock:
            try:
                return self._pool.submit(job, *arguments)
            except BrokenProcessPool:
                self._pool = _new_pool()
                return self._pool.submit(job, *arguments)

    async def run(self, job: Callable[..., T], *arguments: object) -> T:
        return await asyncio.wrap_future(self.submit(job, *arguments))

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_settle_in)


def _settle_in() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    # A parent that is killed outright cannot shut the pool down.
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
