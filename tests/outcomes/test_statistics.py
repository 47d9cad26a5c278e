"""Our arithmetic beside that of independent libraries, and the paper's own results.

The libraries take seconds to import, so each test imports its own, and only the worker that runs it pays.
"""

import random
from collections import Counter

import numpy as np
import pytest
from pytest import approx

from bot.outcomes.agreement import agreement
from bot.outcomes.correlation import Forms, Pairs
from bot.outcomes.estimates import Mean, effect_size, mean, quantile, rate
from bot.outcomes.survival import kaplan_meier


def forms_of(rows):
    forms = Forms("abcdefghi"[: len(rows[0])])
    for row in rows:
        forms.add(dict(zip("abcdefghi", row, strict=False)))
    return forms.consistency()


@pytest.mark.parametrize(
    ("counts", "kappa", "p_between", "agreed"),
    [((288, 14, 30, 264), 0.85, (0.015, 0.016), 0.926), ((217, 14, 42, 323), 0.81, (0.0001, 0.0002), 0.906)],
)
def test_the_papers_counts_give_its_results(counts, kappa, p_between, agreed):
    found = agreement(*counts)
    assert (found.kappa.n, round(found.kappa.value, 2), round(found.agreed.value, 3)) == (596, kappa, agreed)
    assert p_between[0] < found.mcnemar_p.value < p_between[1]


def test_effect_size_is_that_of_the_papers_table_2():
    assert round(effect_size(Mean(137, -75.4, 21.4)).value, 1) == -3.5


def test_kappa_and_mcnemar_agree_with_statsmodels():
    from statsmodels.stats.contingency_tables import mcnemar
    from statsmodels.stats.inter_rater import cohens_kappa

    chance = random.Random(1)
    for _ in range(60):
        a, b, c, d = chance.randint(5, 90), chance.randint(1, 25), chance.randint(0, 25), chance.randint(4, 90)
        ours, table = agreement(a, b, c, d), [[a, b], [c, d]]
        kappa = cohens_kappa(table)
        assert (ours.kappa.value, ours.kappa.low) == approx((kappa.kappa, kappa.kappa_low))
        assert ours.kappa.high == approx(min(kappa.kappa_upp, 1))
        assert ours.mcnemar_p.value == approx(mcnemar(table, exact=False, correction=False).pvalue)
        assert ours.mcnemar_exact_p == (approx(mcnemar(table).pvalue) if b + c < 25 else None)


def test_rates_agree_with_statsmodels():
    from statsmodels.stats.proportion import proportion_confint

    for n in (5, 12, 596):
        for count in (0, 1, n // 2, n):
            ours = rate(count, n)
            assert (ours.low, ours.high) == approx(proportion_confint(count, n, method="wilson"), abs=1e-12)
            assert 0 <= ours.low <= ours.value == count / n <= ours.high <= 1


@pytest.mark.parametrize("n", [5, 6, 41])
def test_means_and_quantiles_agree_with_numpy(n):
    values = random.Random(n).choices(range(-9, 30), k=n)
    ours = mean(Counter(values))
    assert (ours.n, ours.value, ours.sd) == approx((n, np.mean(values), np.std(values, ddof=1)))
    for fraction in (0, 0.5, 0.9, 1):
        assert quantile(Counter(values), fraction) == approx(np.quantile(values, fraction))


@pytest.mark.parametrize("n", [10, 200])
def test_alpha_and_item_total_correlations_agree_with_pingouin_and_scipy(n):
    import pandas as pd
    import pingouin
    from scipy import stats

    chance = random.Random(n)
    levels = [chance.uniform(0, 3) for _ in range(n)]
    rows = [[min(max(round(chance.gauss(level, 1)), 0), 3) for _ in range(9)] for level in levels]
    ours, frame = forms_of(rows), pd.DataFrame(rows, columns=list("abcdefghi"))
    assert ours.alpha.value == approx(pingouin.cronbach_alpha(frame)[0])
    for domain, r in ours.item_total.items():
        theirs = stats.pearsonr(frame[domain], frame.sum(axis=1))
        assert (r.n, r.value, r.low, r.high) == approx((n, theirs.statistic, *theirs.confidence_interval()))


@pytest.mark.parametrize(("n", "events"), [(7, 1.0), (12, 0.6), (40, 0.2), (300, 0.7)])
def test_kaplan_meier_agrees_with_lifelines(n, events):
    from lifelines import KaplanMeierFitter
    from lifelines.utils import median_survival_times

    chance = random.Random(n)
    times = [(chance.randint(1, 14), chance.random() < events) for _ in range(n)]
    ours, theirs = kaplan_meier(Counter(times)), KaplanMeierFitter().fit(*zip(*times, strict=True))
    assert [step.week for step in ours.steps] == list(theirs.timeline[1:])
    for step in ours.steps:
        low, high = theirs.confidence_interval_.loc[step.week]
        assert (step.reached, step.low, step.high) == approx((1 - theirs.predict(step.week), 1 - high, 1 - low))
        assert step.at_risk == theirs.event_table.at_risk[step.week]
    for week in range(ours.steps[-1].week + 1):
        assert ours.by_week(week).value == approx(1 - theirs.predict(week))
        assert ours.at_risk(week) == sum(time >= week for time, _ in times)
    median = ours.median_weeks
    assert (median.value or np.inf) == theirs.median_survival_time_
    if median.value:
        assert [median.low, median.high or np.inf] == list(median_survival_times(theirs.confidence_interval_).iloc[0])


def test_a_curve_that_lands_on_a_half_has_its_median_there():
    for n in range(6, 60, 2):
        assert kaplan_meier({(week, True): 1 for week in range(1, n + 1)}).median_weeks.value == n / 2


def test_a_curve_says_nothing_of_weeks_that_nobody_was_followed_for():
    curve = kaplan_meier({(2, True): 1, (3, False): 5})
    assert (curve.by_week(4).value, curve.by_week(4).why_not) == (None, "nobody followed so long")
    assert curve.median_weeks.why_not == "not reached"
    assert kaplan_meier({(2, True): 5}).by_week(4).value == 1


def test_small_samples_say_so():
    figures = [rate(0, 0), rate(4, 4), mean({3: 2, 4: 2}), effect_size(mean({})), Pairs().correlation()]
    figures += [agreement(0, 0, 0, 0).kappa, agreement(4, 1, 1, 3).mcnemar_p, kaplan_meier({}).by_week(4)]
    figures += [kaplan_meier({(1, True): 4}).median_weeks, forms_of([[n % 4, n % 3] for n in range(9)]).alpha]
    assert {(figure.value, figure.why_not) for figure in figures} == {(None, "too little data")}


def test_samples_without_variation_say_so():
    same = forms_of([[1, 2]] * 10)
    figures = [same.alpha, same.item_total["a"], effect_size(mean({-100 / 3: 7})), agreement(0, 0, 0, 10).kappa]
    assert {(figure.value, figure.why_not) for figure in figures} == {(None, "no variation")}
    assert agreement(5, 0, 0, 5).mcnemar_p.why_not == "no disagreement"
    assert agreement(5, 0, 0, 5).kappa.value == 1
    assert agreement(0, 10, 0, 0).kappa.value == 0
    assert forms_of([[n % 4, n % 4] for n in range(10)]).item_total["a"].low == 1
