"""How quickly alerts are acknowledged."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from math import ceil
from statistics import median

from sqlalchemy import select

from bot.care.clinic import Work
from bot.store.tables import Alert

PERIOD = timedelta(days=90)
MOST_READ = 5000


@dataclass(frozen=True)
class ResponseTimes:
    raised: int
    waits: list[timedelta]
    """Of those acknowledged, shortest first."""
    overdue: int
    """Those that nobody has acknowledged, and that are already past the target."""
    target: timedelta
    period: str

    @property
    def median(self) -> timedelta:
        return timedelta(seconds=median(wait.total_seconds() for wait in self.waits))

    @property
    def nine_in_ten(self) -> timedelta:
        return self.waits[ceil(len(self.waits) * 9 / 10) - 1]

    @property
    def in_time(self) -> int:
        return sum(wait <= self.target for wait in self.waits)


def response_times(work: Work, team_ids: Collection[int]) -> ResponseTimes:
    """Drills are left out."""
    query = select(Alert.raised_at, Alert.acknowledged_at).where(
        Alert.raised_at >= work.now - PERIOD, Alert.team_id.in_(team_ids), Alert.patient_id.is_not(None)
    )
    rows = work.session.execute(query.order_by(Alert.raised_at.desc()).limit(MOST_READ)).all()
    target = timedelta(minutes=work.settings.escalate_after_minutes)
    return ResponseTimes(
        len(rows),
        sorted(acknowledged - raised for raised, acknowledged in rows if acknowledged),
        sum(not acknowledged and work.now - raised > target for raised, acknowledged in rows),
        target,
        "the most recent only" if len(rows) == MOST_READ else f"in the last {PERIOD.days} days",
    )
