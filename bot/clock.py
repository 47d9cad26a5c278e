"""The one source of time."""

import time
from datetime import UTC, datetime, timedelta

_STEADY_ZERO = datetime.now(UTC) - timedelta(seconds=time.monotonic())


class Clock:
    def now(self) -> datetime:
        return datetime.now(UTC)

    def steady(self) -> datetime:
        """For timing things within one process. Setting the system clock does not move it, so never store it."""
        return _STEADY_ZERO + timedelta(seconds=time.monotonic())


class MovableClock(Clock):
    """Runs at normal speed and can jump, for the demo and for tests."""

    def __init__(self, start: datetime | None = None) -> None:
        self._offset = timedelta() if start is None else start - super().now()
        self._steps = timedelta()

    def now(self) -> datetime:
        return super().now() + self._offset + self._steps

    def steady(self) -> datetime:
        return super().steady() + self._offset

    def advance(self, by: timedelta) -> None:
        """As if this much time had passed. Time cannot pass backwards, so that is a step."""
        self._offset += max(by, timedelta())
        self.step(min(by, timedelta()))

    def step(self, by: timedelta) -> None:
        """As if someone had set the system clock."""
        self._steps += by

    def move_to(self, moment: datetime) -> None:
        self.advance(moment - self.now())
