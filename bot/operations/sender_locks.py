"""Whether any `serve` is running on a database, on this machine or another."""

from contextlib import closing

from bot.delivery.sender import sender_lock
from bot.store.database import Database
from bot.store.locks import open_locks

MOST_SENDERS = 64


def someone_is_serving(database: Database) -> bool:
    """A process takes the lowest free number and keeps it, so the lower ones may since have emptied."""
    with closing(open_locks(database)) as locks:
        for lock in map(sender_lock, range(MOST_SENDERS)):
            if not locks.take(lock):
                return True
            locks.release(lock)
    return False
