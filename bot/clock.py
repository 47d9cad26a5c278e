"""The one source of time."""

from datetime import UTC, datetime, timedelta


class Clock:
    def now(self) -> datetime:
        return datetime.now(UTC)


class MovableClock(Clock):
    """Runs at normal speed and can jump, for the demo and for tests."""

    def __init__(self, start: datetime | None = None) -> None:
        self._offset = timedelta() if start is None else start - super().now()

    def now(self) -> datetime:
        return super().now() + self._offset

    def advance(self, by: timedelta) -> None:
        self._offset += by

    def move_to(self, moment: datetime) -> None:
        self.advance(moment - self.now())
