"""A second process for heavy work, which in a thread would hold the interpreter against taps and alerts."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection, wait
from typing import TypeVar

T = TypeVar("T")

IDLE_SECONDS = 60


class Background:
    """Runs one job at a time; functions and arguments must pickle.

    The process starts with a job, and leaves when it has been idle for a while, which gives its memory back.
    """

    def __init__(self, idle_seconds: float = IDLE_SECONDS) -> None:
        self._idle_seconds = idle_seconds
        self._lock = threading.RLock()
        self._worker: _Worker | None = None
        self._idle: threading.Timer | None = None
        self._unfinished = 0
        self._closed = False

    def submit(self, job: Callable[..., T], *arguments: object) -> Future[T]:
        with self._lock:
            if self._closed:
                raise RuntimeError("The worker has been closed.")
            self._worker = self._worker or _Worker()
            try:
                future = self._worker.pool.submit(job, *arguments)
            except BrokenProcessPool:
                self._worker = _Worker()
                future = self._worker.pool.submit(job, *arguments)
            self._unfinished += 1
        future.add_done_callback(self._finished)
        return future

    async def run(self, job: Callable[..., T], *arguments: object) -> T:
        return await asyncio.wrap_future(self.submit(job, *arguments))

    def dismiss_if_idle(self) -> None:
        """The next job gets a new process."""
        with self._lock:
            if not self._unfinished:
                self._dismiss()

    def close(self) -> None:
        """A job that is running is cut short, so each must be able to survive a kill."""
        with self._lock:
            self._closed = True
            self._dismiss()

    def _finished(self, _: object) -> None:
        with self._lock:
            self._unfinished -= 1
            if self._idle:
                self._idle.cancel()
            if not (self._unfinished or self._closed):
                self._idle = threading.Timer(self._idle_seconds, self.dismiss_if_idle)
                self._idle.daemon = True
                self._idle.start()

    def _dismiss(self) -> None:
        if self._worker:
            self._worker.stop()
        self._worker = None


class _Worker:
    def __init__(self) -> None:
        # The process lives while this end is open, so it also leaves with a parent that is killed outright.
        far_end, self._lifeline = multiprocessing.Pipe(duplex=False)
        self.pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _settle_in, (far_end,))

    def stop(self) -> None:
        self.pool.shutdown(wait=False, cancel_futures=True)
        self._lifeline.close()


def _settle_in(lifeline: Connection) -> None:
    def leave_when_cut() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    threading.Thread(target=leave_when_cut, daemon=True).start()
