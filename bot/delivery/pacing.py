"""How fast to send, and how long to wait after a failure."""

from collections import deque
from dataclasses import dataclass

from bot.store.tables import Priority


@dataclass(frozen=True)
class Limit:
    """A leaky bucket whose whole state is one number, the time it is paced until, so that a row can hold it."""

    gap: float
    burst: int

    def wait(self, paced_until: float, now: float) -> float:
        return max(0, paced_until - (self.burst - 1) * self.gap - now)

    def spend(self, paced_until: float, now: float, calls: int = 1) -> float:
        return max(paced_until, now) + calls * self.gap

    def less(self, kept: int) -> "Limit":
        return Limit(self.gap, max(self.burst - kept, 1))


LONGEST_BACKOFF = {Priority.ALERT: 4, Priority.REPLY: 4, Priority.PROMPT: 60}
MOST_PROMPT_TIMEOUTS = 2
"""Each timed-out send may have arrived. So too for a reply, but pages and vital messages are never given up."""


def overall(rate: float) -> Limit:
    # One in hand makes up for a late wake-up, and lets an alert out at once.
    return Limit(gap=1 / rate, burst=2)


class RecentSends:
    """How many of this process's calls the channel may have seen in the last second.

    The bucket spaces out when sends start. After a stall, here or on the way, several arrive together, and
    the channel counts arrivals. A call is taken to have arrived as much later as it was slower than the quickest.
    """

    def __init__(self) -> None:
        self._in_flight = 0
        self._arrivals: deque[float] = deque(maxlen=1000)
        self._durations: deque[float] = deque(maxlen=50)

    def start(self, calls: int) -> None:
        self._in_flight += calls

    def finish(self, calls: int, started: float, now: float) -> None:
        self._in_flight -= calls
        self._durations.append(now - started)
        self._arrivals.extend([now - min(self._durations)] * calls)

    def count(self, now: float) -> int:
        while self._arrivals and self._arrivals[0] <= now - 1:
            self._arrivals.popleft()
        return self._in_flight + len(self._arrivals)


def backoff(priority: int, attempts: int) -> float:
    return min(0.25 * 2.0 ** min(attempts, 10), LONGEST_BACKOFF[Priority(priority)])


def refusal_backoff(attempts: int) -> float:
    return min(slow_backoff(attempts), 60)


def slow_backoff(attempts: int) -> float:
    """After a timeout, or on a channel that cannot say if a failed message arrived: each try may leave a copy."""
    return min(5 * 2.0 ** min(attempts - 1, 10), 300)
