"""How quickly alerts are acknowledged."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from math import ceil
from statistics import median

from sqlalchemy import select

from bot.care.clinic import Work
from bot.store.tables import FIRST_ACKNOWLEDGED_AT, Alert, Team

PERIOD = timedelta(days=90)
MOST_READ = 5000


@dataclass(frozen=True)
class ResponseTimes:
    raised: int
    waits: list[timedelta]
    """Of those acknowledged, shortest first."""
    in_time: int
    """Those acknowledged within their team's wait."""
    overdue: int
    """Those that nobody has acknowledged, and that are already past it."""
    target: timedelta | None
    """That wait, unless the teams differ."""
    period: str

    @property
    def median(self) -> timedelta:
        return timedelta(seconds=median(wait.total_seconds() for wait in self.waits))

    @property
    def nine_in_ten(self) -> timedelta:
        return self.waits[ceil(len(self.waits) * 9 / 10) - 1]


def response_times(work: Work, team_ids: Collection[int]) -> ResponseTimes:
    """Drills are left out."""
    query = select(Alert.raised_at, FIRST_ACKNOWLEDGED_AT, Team.escalate_after_minutes).join(Alert.team)
    query = query.where(
        Alert.raised_at >= work.now - PERIOD, Alert.team_id.in_(team_ids), Alert.patient_id.is_not(None)
    )
    rows = [
        (raised, taken, timedelta(minutes=minutes or work.settings.escalate_after_minutes))
        for raised, taken, minutes in work.session.execute(query.order_by(Alert.raised_at.desc()).limit(MOST_READ))
    ]
    targets = {target for *_, target in rows}
    return ResponseTimes(
        len(rows),
        sorted(taken - raised for raised, taken, _ in rows if taken),
        sum(taken - raised <= target for raised, taken, target in rows if taken),
        sum(work.now - raised > target for raised, taken, target in rows if not taken),
        targets.pop() if len(targets) == 1 else None,
        "the most recent only" if len(rows) == MOST_READ else f"in the last {PERIOD.days} days",
    )
