"""Rates, means and medians, each with its n. Samples come as counts by value, so their size costs no memory."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from math import fsum, sqrt
from statistics import NormalDist

Z = NormalDist().inv_cdf(0.975)
"""Every interval is a 95% one."""

FEWEST = 5
"""For a rate, a mean or a curve."""
FEWEST_TO_COMPARE = 10
"""For a correlation, alpha or kappa."""

TOO_LITTLE = "too little data"
NO_VARIATION = "no variation"


@dataclass(frozen=True)
class Estimate:
    n: int
    value: float | None = None
    low: float | None = None
    high: float | None = None
    why_not: str | None = None
    """Set when, and only when, there is no value."""


@dataclass(frozen=True)
class Rate(Estimate):
    count: int = 0


@dataclass(frozen=True)
class Mean:
    n: int
    value: float | None = None
    sd: float | None = None
    why_not: str | None = None


def rate(count: int, n: int) -> Rate:
    """With Wilson's interval, which holds up in small samples and at 0 and 100%."""
    if n < FEWEST:
        return Rate(n, why_not=TOO_LITTLE, count=count)
    middle = (count + Z**2 / 2) / (n + Z**2)
    reach = Z * sqrt(count * (n - count) / n + Z**2 / 4) / (n + Z**2)
    low, high = middle - reach if count else 0.0, middle + reach if count < n else 1.0
    return Rate(n, count / n, low, high, count=count)


def share(outcomes: Mapping[bool, int]) -> Rate:
    return rate(outcomes.get(True, 0), sum(outcomes.values()))


def mean(counts: Mapping[float, int] | Mapping[int, int]) -> Mean:
    n = sum(counts.values())
    if n < FEWEST:
        return Mean(n, why_not=TOO_LITTLE)
    if len(counts) == 1:
        # Rounding would leave an SD just above 0, and an effect size in the trillions.
        return Mean(n, float(next(iter(counts))), 0.0)
    average = fsum(value * times for value, times in counts.items()) / n
    squares = fsum((value - average) ** 2 * times for value, times in counts.items())
    return Mean(n, average, sqrt(squares / (n - 1)))


def effect_size(change: Mean) -> Estimate:
    """As in table 2 of Rush 2003: the mean percent change over its own SD."""
    if change.value is None or not change.sd:
        return Estimate(change.n, why_not=change.why_not or NO_VARIATION)
    return Estimate(change.n, change.value / change.sd)


def quantile(counts: Mapping[int, int], fraction: float) -> float | None:
    """Interpolated between the two nearest values."""
    if not counts:
        return None
    values = sorted(counts)
    ranks = list(accumulate(counts[value] for value in values))
    place, part = divmod(fraction * (ranks[-1] - 1), 1)
    below, above = (values[bisect_right(ranks, min(rank, ranks[-1] - 1))] for rank in (place, place + 1))
    return below + part * (above - below)
