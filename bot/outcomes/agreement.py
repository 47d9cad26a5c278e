"""Whether the QIDS and the IDS-SR put the same patients in the same class."""

from dataclasses import dataclass
from math import comb, erfc, sqrt

from bot.outcomes.estimates import FEWEST_TO_COMPARE, NO_VARIATION, TOO_LITTLE, Estimate, Rate, Z, rate

NO_DISAGREEMENT = "no disagreement"
EXACT_BELOW = 25
"""With fewer disagreements than this, chi-square is a rough guide, so the exact p is given too."""


@dataclass(frozen=True)
class Agreement:
    both: int
    ids_only: int
    qids_only: int
    neither: int
    agreed: Rate
    kappa: Estimate
    mcnemar_p: Estimate
    mcnemar_exact_p: float | None


def agreement(both: int, ids_only: int, qids_only: int, neither: int) -> Agreement:
    counts = (both, ids_only, qids_only, neither)
    n, differ = sum(counts), ids_only + qids_only
    agreed = rate(n - differ, n)
    if n < FEWEST_TO_COMPARE:
        return Agreement(*counts, agreed, Estimate(n, why_not=TOO_LITTLE), Estimate(n, why_not=TOO_LITTLE), None)
    if not differ:
        return Agreement(*counts, agreed, _kappa(*counts), Estimate(n, why_not=NO_DISAGREEMENT), None)
    # Rush 2003's p values come out only without a continuity correction.
    p = erfc(abs(ids_only - qids_only) / sqrt(2 * differ))
    exact = _sign_test(min(ids_only, qids_only), differ) if differ < EXACT_BELOW else None
    return Agreement(*counts, agreed, _kappa(*counts), Estimate(n, p), exact)


def _kappa(both: int, ids_only: int, qids_only: int, neither: int) -> Estimate:
    """Cohen's, with the large-sample variance of Fleiss, Cohen and Everitt."""
    n = both + ids_only + qids_only + neither
    if n in (both, neither):
        return Estimate(n, why_not=NO_VARIATION)
    ids, qids = (both + ids_only) / n, (both + qids_only) / n
    chance = ids * qids + (1 - ids) * (1 - qids)
    kappa = ((both + neither) / n - chance) / (1 - chance)
    rest = 1 - kappa
    agreeing = both * (1 - (ids + qids) * rest) ** 2 + neither * (1 - (2 - ids - qids) * rest) ** 2
    differing = rest**2 * (ids_only * (qids + 1 - ids) ** 2 + qids_only * (ids + 1 - qids) ** 2)
    variance = ((agreeing + differing) / n - (kappa - chance * rest) ** 2) / (n * (1 - chance) ** 2)
    reach = Z * sqrt(max(variance, 0))
    return Estimate(n, kappa, max(kappa - reach, -1.0), min(kappa + reach, 1.0))


def _sign_test(fewer: int, n: int) -> float:
    return min(2 * sum(comb(n, k) for k in range(fewer + 1)) / (1 << n), 1.0)
