"""Both sides of every threshold. The figures are the published ones, and are not read from the forms' files."""

from datetime import UTC, datetime, timedelta

import pytest

from bot.care.record.history import scale_in_force
from bot.errors import Problem
from bot.instruments import get_instrument, score
from bot.outcomes.change import Reading, track
from bot.outcomes.flags import Flag, course_flags
from bot.settings import Settings

START = datetime(2027, 1, 4, tzinfo=UTC)
QIDS_FORMS = ("qids-sr16", "qids-sr16-phenx", "qids-c16", "qids-clinic")
QIDS, IDS = get_instrument("qids-sr16"), get_instrument("ids-sr30")
ONE_OF_EACH = {"qids": (1, 5, 6, 10, 11, 12, 13, 14, 15), "ids": [n for n in range(1, 31) if n not in (12, 14)]}
BANDS = ("none", "mild", "moderate", "severe", "very severe")
EDGES = {
    "qids": ((0, 5), (6, 10), (11, 15), (16, 20), (21, 27)),
    "ids": ((0, 13), (14, 25), (26, 38), (39, 48), (49, 84)),
}


def totalling(form, total):
    return {str(item): max(0, min(3, total - 3 * n)) for n, item in enumerate(ONE_OF_EACH[form.scale.id])}


def changes(form, *totals, resets=()):
    return track([Reading(START + timedelta(weeks=n), total) for n, total in enumerate(totals)], form.scale, resets)


@pytest.mark.parametrize("instrument", [*QIDS_FORMS, "ids-sr30"])
def test_both_ends_of_every_band(instrument):
    form = get_instrument(instrument)
    for band, edges in zip(BANDS, EDGES[form.scale.id], strict=True):
        for total in edges:
            result = score(form, totalling(form, total))
            assert (result.total, result.severity) == (total, band)


@pytest.mark.parametrize("instrument", QIDS_FORMS)
def test_a_qids_counts_the_highest_of_each_group_and_nothing_else(instrument):
    form = get_instrument(instrument)
    zeros = dict.fromkeys(form.by_key, 0)
    for key in form.by_key:
        assert score(form, zeros | {key: 1}).total == key.isdigit()
    for group in (("1", "2", "3", "4"), ("6", "7", "8", "9"), ("15", "16")):
        assert score(form, zeros | dict.fromkeys(group, 1) | {group[-1]: 2}).total == 2
    assert score(form, {item.key: item.options - 1 for item in form.items}).total == 27


def test_the_ids_counts_28_items_and_its_derived_total_16():
    zeros, in_qids = dict.fromkeys(IDS.by_key, 0), {*range(1, 6), *range(11, 17), 18, 19, 20, 23, 24}
    for key in IDS.by_key:
        assert score(IDS, zeros | {key: 1}).total == key.isdigit()
        assert score(IDS, zeros | {key: 1}, scoring=IDS.derived).total == (key in map(str, in_qids))
    answers = zeros | {"1": 1, "4": 2, "11": 1, "12": 2, "13": 3, "14": 1, "23": 1, "24": 1}
    assert (score(IDS, answers).total, score(IDS, answers, scoring=IDS.derived).total) == (10, 6)


def test_a_blank_domain_gives_no_total_unless_a_rule_is_named():
    answers = totalling(QIDS, 4)
    del answers["14"]
    assert (score(QIDS, answers).total, score(QIDS, answers).missing) == (None, ("energy",))
    # 4 × 9 / 8 is 4.5.
    assert (score(QIDS, answers, "zero").total, score(QIDS, answers, "prorate").total) == (4, 5)
    assert score(QIDS, {}, "zero").total is None


@pytest.mark.parametrize("answers", [{"1": 4}, {"1": -1}, {"9b": 2}, {"31": 0}])
def test_an_answer_that_the_form_does_not_offer_is_refused(answers):
    with pytest.raises(Problem, match=next(iter(answers))):
        score(IDS, answers)


@pytest.mark.parametrize(
    ("baseline", "total", "response"), [(20, 10, True), (20, 11, False), (21, 10, True), (21, 11, False), (0, 0, None)]
)
def test_response_is_a_fall_of_half_or_more(baseline, total, response):
    first, second = changes(QIDS, baseline, total)
    assert (first.response, first.from_baseline) == (None, None)
    assert second.response is response
    assert second.percent_from_baseline == (pytest.approx(100 * total / baseline - 100) if baseline else None)


@pytest.mark.parametrize(("form", "remission", "relapse", "reliable"), [(QIDS, 6, 11, 6), (IDS, 14, 26, 15)])
def test_remission_relapse_and_reliable_change(form, remission, relapse, reliable):
    assert [change.remission for change in changes(form, remission + 1, remission)] == [False, True]
    assert [change.relapse for change in changes(form, remission, relapse - 1, relapse)] == [False, False, True]
    assert not changes(form, remission + 1, relapse)[-1].relapse

    def worsening(*totals):
        return Flag.WORSENING in course_flags(changes(form, *totals), form.scale, START)

    assert (worsening(27, 10, 9 + reliable), worsening(27, 10, 10 + reliable)) == (False, True)
    assert (worsening(10, 13, 9 + reliable), worsening(10, 13, 10 + reliable)) == (False, True)


def test_the_remission_setting_moves_only_the_qids():
    settings = Settings(remission_cutoff=5)
    scale = scale_in_force(settings, QIDS.scale)
    assert [track([Reading(START, total)], scale)[0].remission for total in (5, 6)] == [True, False]
    assert scale_in_force(settings, IDS.scale).remission == 14


def test_no_response_is_flagged_from_half_a_week_before_week_8():
    due = START + timedelta(days=52.5)
    assert course_flags(changes(QIDS, 20, 11), QIDS.scale, due - timedelta(seconds=1)) == Flag(0)
    assert course_flags(changes(QIDS, 20, 11), QIDS.scale, due) == Flag.NO_RESPONSE
    assert course_flags(changes(QIDS, 20, 10), QIDS.scale, due) == Flag(0)


@pytest.mark.parametrize(("seconds", "baselines"), [(0, [5, 12, 12]), (1, [5, 5, 13])])
def test_a_reset_makes_the_next_total_the_baseline_and_forgets_remission(seconds, baselines):
    course = changes(QIDS, 5, 12, 13, resets=[START + timedelta(weeks=1, seconds=seconds)])
    assert [change.baseline.total for change in course] == baselines
    assert [change.relapse for change in course] == [False, bool(seconds), False]
