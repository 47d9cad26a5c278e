"""Pearson's r and Cronbach's alpha, from running sums. Scores are whole numbers, so the sums are exact."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import atanh, sqrt, tanh

from bot.outcomes.estimates import FEWEST_TO_COMPARE, NO_VARIATION, TOO_LITTLE, Estimate, Z


@dataclass(slots=True)
class Pairs:
    n: int = 0
    x: int = 0
    y: int = 0
    xx: int = 0
    yy: int = 0
    xy: int = 0

    def add(self, x: int, y: int) -> None:
        self.n += 1
        self.x += x
        self.y += y
        self.xx += x * x
        self.yy += y * y
        self.xy += x * y

    @property
    def spread_of_x(self) -> int:
        """The variance times n(n - 1), a factor that cancels wherever this is used."""
        return self.n * self.xx - self.x**2

    @property
    def spread_of_y(self) -> int:
        return self.n * self.yy - self.y**2

    def correlation(self) -> Estimate:
        """With Fisher's interval."""
        if self.n < FEWEST_TO_COMPARE:
            return Estimate(self.n, why_not=TOO_LITTLE)
        if not (self.spread_of_x and self.spread_of_y):
            return Estimate(self.n, why_not=NO_VARIATION)
        r = (self.n * self.xy - self.x * self.y) / sqrt(self.spread_of_x * self.spread_of_y)
        if abs(r) >= 1:
            r = float(round(r))
            return Estimate(self.n, r, r, r)
        reach = Z / sqrt(self.n - 3)
        return Estimate(self.n, r, tanh(atanh(r) - reach), tanh(atanh(r) + reach))


@dataclass(frozen=True)
class Consistency:
    alpha: Estimate
    item_total: dict[str, Estimate]
    """By domain. Uncorrected, as in Rush 2003: the total includes the domain itself."""


class Forms:
    """Complete forms, as each domain's score beside the total."""

    def __init__(self, domains: Iterable[str]) -> None:
        self.n = 0
        self._pairs = {domain: Pairs() for domain in domains}

    def add(self, scores: Mapping[str, int]) -> None:
        self.n += 1
        total = sum(scores.values())
        for domain, pairs in self._pairs.items():
            pairs.add(scores[domain], total)

    def consistency(self) -> Consistency:
        return Consistency(self._alpha(), {domain: pairs.correlation() for domain, pairs in self._pairs.items()})

    def _alpha(self) -> Estimate:
        domains = list(self._pairs.values())
        if self.n < FEWEST_TO_COMPARE or len(domains) < 2:
            return Estimate(self.n, why_not=TOO_LITTLE)
        if not domains[0].spread_of_y:
            return Estimate(self.n, why_not=NO_VARIATION)
        unshared = sum(pairs.spread_of_x for pairs in domains) / domains[0].spread_of_y
        return Estimate(self.n, len(domains) / (len(domains) - 1) * (1 - unshared))
