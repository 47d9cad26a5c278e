"""Whether any `serve` is running on a database, on this machine or another."""

from contextlib import closing

from bot.delivery.sender import seat_lock
from bot.store.database import Database
from bot.store.locks import open_locks

MOST_SEATS = 64


def someone_is_serving(database: Database) -> bool:
    """A process takes the lowest free seat and keeps it, so the lower ones may since have emptied."""
    with closing(open_locks(database)) as locks:
        for seat in map(seat_lock, range(MOST_SEATS)):
            if not locks.take(seat):
                return True
            locks.release(seat)
    return False
