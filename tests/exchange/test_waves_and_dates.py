"""Which visit and which moment a row or a column belongs to."""

import pytest

from bot.errors import Problem
from tests.exchange.sheets import DAY, FIRST, SECOND, items, seen, totals

pytestmark = pytest.mark.one_database


def test_each_wave_may_be_a_total_and_the_suicide_item(score):
    results = score("qids_t1,qids12_t1,qids_t2,q12_t2\n18,0,20,3\n")
    assert seen(results, "wave", "total", "safety_flag") == [("t1", 18, False), ("t2", 20, True)]


@pytest.mark.parametrize(
    "pattern", ["qids{}_discharge", "qids{}_b", "qids{}_6mth", "qids{}_y1", "mid_qids{}", "eot_qids{}", "qids_t2_{}"]
)
def test_a_tag_that_items_share_is_a_wave(score, pattern):
    results = score([[*items(), *items(pattern)], [*SECOND, *FIRST]])
    assert seen(results, "total", "safety_flag") == [(3, False), (14, True)]


@pytest.mark.parametrize("name", ["qids_total_week4", "QIDS 4 weeks", "qids_6mth", "QIDS (week 4)", "3 month QIDS"])
def test_a_later_total_is_a_wave(score, name):
    assert totals(score([[*items(), name], [*FIRST, "2"]])) == [14, 2]
    assert totals(score([["QIDS baseline", name], ["14", "2"]])) == [14, 2]


@pytest.mark.parametrize(
    ("waves", "days"),
    [
        ("post,pre", {"pre": "01-01", "post": "01-11"}),
        ("t1,t10,t2", {"t1": "01-01", "t2": "01-11", "t10": "03-31"}),
        ("wk8,exit,2weeks,baseline", {"baseline": "01-01", "2weeks": "01-15", "exit": "01-25", "wk8": "02-26"}),
    ],
)
def test_waves_are_ordered_and_spaced_by_name(score, waves, days):
    names = [f"qids_{wave}" for wave in waves.split(",")]
    results = score([["date", *names], [DAY, *"9" * len(names)]], wave_days="10")
    assert [(result["wave"], result["date"][5:]) for result in results] == list(days.items())


def test_a_wave_finds_its_date_however_it_is_spelled(score):
    results = score(f"Baseline date,qids_bl,date_wk04,qids_week4\n{DAY},9,2024-02-20,5\n")
    assert (seen(results, "date"), score.warnings) == ([(DAY,), ("2024-02-20",)], "")


def test_a_heading_says_whether_the_day_is_first(score):
    assert score("Visit Date (mm/dd/yyyy),qids\n01/02/2024,9\n")[0]["date"] == "2024-01-02"


@pytest.mark.parametrize(
    ("content", "options", "message", "more"),
    [
        ("id,visit,qids\nA,2,5\nA,1,20\n", {"date": DAY}, "Rows 2 and 3 .* --wave-days", {"wave_days": "7"}),
        ("id,date,qids\nA,24-04-02,5\nA,24-03-05,20\n", {}, "Row 2, .* --date-order ymd", {"date_order": "ymd"}),
    ],
)
def test_the_baseline_is_not_left_to_chance(load, rows, content, options, message, more):
    with pytest.raises(Problem, match=message):
        load(content, **options)
    load(content, **options, **more)
    assert [row["total"] for row in rows()] == ["20", "5"]


def test_a_column_of_times_orders_one_day(load, rows):
    load(f"id,date,time,qids\nA,{DAY},4 pm,5\nA,{DAY},09:00,20\n")
    assert [(row["completed_at"][11:16], row["total"]) for row in rows()] == [("09:00", "20"), ("16:00", "5")]
    assert "Rows 2 and 3" in load(f"id,date,qids\nB,{DAY},5\nB,{DAY},20\n").warnings[0]


def test_a_day_and_a_time_on_that_day_are_one_checkin(load):
    load(f"id,date,qids\nA,{DAY},9\n")
    timed = f"id,date,qids\nA,{DAY} 09:30,9\n"
    assert load(timed).already_there == 1
    assert [load(timed + f"A,{DAY} 18:00,9\n").added for _ in range(2)] == [1, 0]
    assert load(f"id,date,qids\nB,{DAY},9\nB,{DAY} 09:30,9\n").added == 1
