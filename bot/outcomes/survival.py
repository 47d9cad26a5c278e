"""Kaplan-Meier time to an outcome, given as the share who have reached it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import exp, log, sqrt

from bot.outcomes.estimates import FEWEST, TOO_LITTLE, Estimate, Z

NOT_REACHED = "not reached"
NOT_FOLLOWED = "nobody followed so long"

# A product of fractions that is exactly a half can come out a hair under it.
_HALF = 0.5 - 1e-12


@dataclass(frozen=True)
class Step:
    week: int
    at_risk: int
    """Going into this week."""
    events: int
    censored: int
    reached: float
    low: float
    high: float


@dataclass(frozen=True)
class Curve:
    n: int
    events: int
    median_weeks: Estimate
    steps: list[Step]
    """Empty when there is too little data."""

    def at_risk(self, week: int) -> int:
        return next((step.at_risk for step in self.steps if step.week >= week), 0)

    def by_week(self, week: int) -> Estimate:
        if not self.steps:
            return Estimate(self.n, why_not=TOO_LITTLE)
        if week > self.steps[-1].week and self.steps[-1].reached < 1:
            return Estimate(self.n, why_not=NOT_FOLLOWED)
        step = next((step for step in reversed(self.steps) if step.week <= week), None)
        if step is None or step.reached in (0, 1):
            # Greenwood's variance says nothing before the first event or after the last patient's.
            return Estimate(self.n, step.reached if step else 0.0)
        return Estimate(self.n, step.reached, step.low, step.high)


def kaplan_meier(times: Mapping[tuple[int, bool], int]) -> Curve:
    """From counts of patients by (week, whether they reached the outcome then or were last seen then)."""
    n = sum(times.values())
    all_events = sum(count for (_, reached), count in times.items() if reached)
    if n < FEWEST:
        return Curve(n, all_events, Estimate(n, why_not=TOO_LITTLE), [])
    steps = []
    at_risk, surviving, greenwood = n, 1.0, 0.0
    for week in sorted({week for week, _ in times}):
        events, censored = times.get((week, True), 0), times.get((week, False), 0)
        surviving *= 1 - events / at_risk
        if events < at_risk:
            greenwood += events / (at_risk * (at_risk - events))
        steps.append(Step(week, at_risk, events, censored, 1 - surviving, *_interval(surviving, greenwood)))
        at_risk -= events + censored
    return Curve(n, all_events, _median(n, steps), steps)


def _interval(surviving: float, greenwood: float) -> tuple[float, float]:
    """On the log-log scale, which keeps it between 0 and 1."""
    if surviving in (0, 1):
        return 1 - surviving, 1 - surviving
    stretch = exp(Z * sqrt(greenwood) / -log(surviving))
    return 1 - surviving ** (1 / stretch), 1 - surviving**stretch


def _median(n: int, steps: list[Step]) -> Estimate:
    def first_at_half(shares: Iterable[float]) -> int | None:
        return next((step.week for step, share in zip(steps, shares, strict=True) if share >= _HALF), None)

    median = first_at_half(step.reached for step in steps)
    if median is None:
        return Estimate(n, why_not=NOT_REACHED)
    return Estimate(n, median, first_at_half(step.high for step in steps), first_at_half(step.low for step in steps))
