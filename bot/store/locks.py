"""Locks between processes. The kernel or the server frees one the moment its holder dies, so none needs a timeout."""

import hashlib
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import Connection, Engine, Executable, func, select, text
from sqlalchemy.exc import DBAPIError

from bot.store.database import Database


class Locks(Protocol):
    def take(self, name: str) -> bool:
        """Whether this holder has the lock now. Never waits, and may be called again to make sure."""

    def release(self, name: str) -> None: ...

    def close(self) -> None: ...


def open_locks(database: Database, lapse_seconds: int = 0) -> Locks:
    """On PostgreSQL, a holder that calls nothing for `lapse_seconds` is taken for frozen, and loses its locks."""
    return _FileLocks(database.file) if database.file else _AdvisoryLocks(database.engine, lapse_seconds)


@contextmanager
def holding(database: Database, name: str) -> Iterator[None]:
    """Waits for the lock."""
    locks = open_locks(database)
    try:
        while not locks.take(name):
            time.sleep(0.05)
        yield
    finally:
        locks.close()


class _FileLocks:
    def __init__(self, database_file: Path) -> None:
        self._folder = database_file.resolve().with_name(f"{database_file.name}-locks")
        self._held: dict[str, BaseFileLock] = {}

    def take(self, name: str) -> bool:
        if name not in self._held:
            lock = FileLock(self._folder / name, thread_local=False)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                return False
            self._held[name] = lock
        return True

    def release(self, name: str) -> None:
        if lock := self._held.pop(name, None):
            lock.release()

    def close(self) -> None:
        for name in list(self._held):
            self.release(name)


class _AdvisoryLocks:
    def __init__(self, engine: Engine, lapse_seconds: int) -> None:
        self._engine, self._lapse_seconds = engine, lapse_seconds
        self._connection: Connection | None = None
        self._held: set[str] = set()
        self._in_use = threading.RLock()

    def take(self, name: str) -> bool:
        with self._in_use:
            if name in self._held:
                with suppress(DBAPIError):
                    return bool(self._ask(text("SELECT true")))
            if taken := bool(self._ask(select(func.pg_try_advisory_lock(_number(name))))):
                self._held.add(name)
            return taken

    def release(self, name: str) -> None:
        with self._in_use, suppress(DBAPIError):
            if name in self._held:
                self._held.remove(name)
                self._ask(select(func.pg_advisory_unlock(_number(name))))

    def close(self) -> None:
        with self._in_use:
            if self._connection:
                # Back in the pool, the connection would keep its locks.
                self._connection.invalidate()
                self._connection.close()
            self._connection = None
            self._held.clear()

    def _ask(self, query: Executable) -> object:
        try:
            if self._connection is None:
                self._connection = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
                self._connection.execute(text(f"SET idle_session_timeout = '{self._lapse_seconds}s'"))
            return self._connection.scalar(query)
        except DBAPIError:
            self.close()
            raise


def _number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"qidsbot:{name}".encode()).digest()[:8], signed=True)
