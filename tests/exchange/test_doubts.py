"""Files that could give a wrong score, patient or date without a word."""

import io
import re
from zipfile import ZipFile

import pytest

from bot.errors import Problem
from bot.exchange.imports.roster import enrol_roster, read_roster
from tests.exchange.sheets import FIRST, SECOND, items, totals, workbook

pytestmark = pytest.mark.one_database
DAY = "2024-01-01"


def seen(results, *keys):
    return [tuple(result.get(key) for key in keys) for result in results]


@pytest.mark.parametrize(
    "rows",
    [
        [["patient", "date", "total"], ["A", DAY, "14"]],
        [["id", "date", *items(count=17)], ["A", DAY, *FIRST, "9"]],
        [["id", "date", "time", "form", "qids", *items("phq{}", 9)], ["A", DAY, "2", "paper", "14", *"123012301"]],
        [
            ["Patient ID (coded)", "Date (d/m/y)", "QIDS-SR16 Total Score (0-27)", "QIDS severity"],
            ["A", "1/1/24", "14", "x"],
        ],
        [["id", "date", *items("qids{}_sleep", 4), *items()[4:]], ["A", DAY, *FIRST]],
    ],
)
def test_an_ordinary_file_needs_no_option_and_gets_no_warning(score, rows):
    assert (seen(score(rows), "patient", "date", "total"), score.warnings) == ([("A", DAY, 14)], "")


@pytest.mark.parametrize("missing", [None, "zero"])
@pytest.mark.parametrize("header", ["QIDS total,Q12", "qids_total,qids12", "total,item 12", "ids_total,q18"])
def test_a_total_with_only_the_suicide_item_keeps_both(score, header, missing):
    results = score(f"{header}\n18,3\n16,0\n,2\n", missing=missing)
    assert seen(results, "total", "safety_flag", "filled") == [(18, True, None), (16, False, None), (None, True, None)]
    assert "--missing" not in score.warnings


def test_each_wave_may_be_a_total_and_the_suicide_item(score):
    results = score("qids_t1,qids12_t1,qids_t2,q12_t2\n18,0,20,3\n")
    assert seen(results, "wave", "total", "safety_flag") == [("t1", 18, False), ("t2", 20, True)]


@pytest.mark.parametrize("format", ["csv", "redcap", "qids01"])
def test_a_kept_total_is_listed_and_survives_an_export(load, exported, score, format):
    assert load(f"patient,date,qids_total,qids12\nA,{DAY},18,2\n").risk_count == 1
    assert seen(score(exported(format), missing="zero"), "total", "safety_flag") == [(18, True)]


def test_an_instrument_cell_outranks_the_option(score):
    mixed = "instrument,score\nQIDS SR,9\nqids-c,9\nIDS-SR,9\n"
    named = seen(score(mixed, instrument="qids-sr16"), "instrument")
    assert named == [("qids-sr16",), ("qids-c16",), ("ids-sr30",)]
    assert score("instrument,qidsc_total\nQIDS,9\n")[0]["instrument"] == "qids-c16"
    with pytest.raises(Problem, match="Row 5, column instrument: “PHQ-9”"):
        score(mixed + "PHQ-9,9\n", instrument="qids-sr16")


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


WARNED = [
    ("qids,Suicidal ideas\n9,3\n", "no answer there is flagged: Suicidal ideas"),
    ("qids,qids_total_other,qids_eot,q3\n9,3,3,3\n", "items or totals: qids_total_other, qids_eot, q3"),
    ([[*items(), *items("qids{}_label")], [*FIRST, *"x" * 16]], "items or totals: qids1_label"),
    ([["qids", *items("dep{}")], ["14", *FIRST]], "dep1 to dep16 were not used"),
    ([[*items("q{}"), "QIDS-C total"], [*FIRST, "14"]], "--instrument qids-c16"),
    ("instrument,total\n,9\n", "Row 2, column instrument: no form is named"),
    ("MRN,Ref,qids\n1,a,9\n2,b,9\n", "taken from column Ref. For MRN, use --patient-column"),
    ("id,patient_id,qids\n1,a,9\n2,a,9\n", "taken from column patient_id"),
    ("id,qids\nP001,9\np001,9\n", "Row 3: “p001” and “P001”"),
    ("id,qids\n1017,9\n001017,9\n1017.0,9\n", "Row 4: “1017.0” and “1017”"),
    ("id,qids\nNA,9\n", "Row 2, column id: .*“NA”"),
    ("date,qids\n25-03-24,9\n", "read day first.* --date-order ymd"),
    (f"date,time,qids\n{DAY},noonish,9\n", "Row 2, column time: “noonish”"),
    (f"date,qids_bl,qids_week4,date_v2\n{DAY},9,9,\n", "date_v2.\nRow 2, wave week4, .*2024-01-29, 28 days after"),
]


@pytest.mark.parametrize(("content", "warning"), WARNED)
def test_what_was_passed_over_or_guessed_is_said(score, content, warning):
    assert score(content)[0]["total"] in (9, 14)
    assert re.search(warning, score.warnings)


IDS = ["3" if number == 18 else "0" for number in range(1, 32)]
REFUSED = [
    ("Date,QIDS,Date,QIDS\n", "columns 2 and 4, QIDS and QIDS, both look like the total", None),
    (
        [items("q{}", 29), IDS[:29]],
        "column q29: .* --instrument ids-sr30",
        {"instrument": "ids-sr30", "missing": "zero"},
    ),
    ([items("q{}", 31), IDS], "column q31: .* --instrument ids-sr30", {"instrument": "ids-sr30"}),
    ([["instrument", *items("q{}", 30)], ["", *IDS[:30]]], "Row 2, column instrument", {"instrument": "ids-sr30"}),
    ("instrument,qids\nIDS-SR,3\n", "Row 2, column instrument: It says IDS-SR30", None),
    ("MRN,Patient,qids\n1,Ann,3\n2,Ann,9\n", "Rows 2 and 3 .* --patient-column", {"patient_column": "mrn"}),
    ("MRN,Ref,qids\n1,a,3\n1,b,9\n", "one patient by column MRN, but two by column Ref", {"patient_column": "mrn"}),
    ([[*items("phq{}", 9), "total"], [*"0" * 9, "3"]], "phq1 to phq9.* --items", {"instrument": "qids-sr16"}),
    ([[*items("q{}", 9), "total"], [*"0" * 9, "3"]], "beside 9 items", {"instrument": "qids-sr16"}),
    ("Score (0-84)\n3\n", "totals run to 27", {"instrument": "ids-sr30"}),
    ("measure,score\nQIDS,3\nGAD-7,3\n", "Row 3, column measure: “GAD-7”", None),
    ("test,score\nQIDS,3\nGAD-7,3\n", "Row 3, column test: “GAD-7”", None),
    ([items(), items("Answer {}")], "Row 2, column qids1: .* as numbers", None),
    ([["date", *items()], [DAY, *items("Answer {}")], [DAY, *FIRST]], "Row 2, column qids1", None),
    ('id\tqids\tnote\nA\t3\t"never closed\nB\t3\t"Fine" he says\n', "Row 2 has a quotation mark", None),
]


@pytest.mark.parametrize(("content", "message", "options"), REFUSED)
def test_what_could_be_misread_is_refused(score, content, message, options):
    with pytest.raises(Problem, match=message):
        score(content)
    if options:
        assert score(content, **options)[0]["total"] == 3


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


@pytest.mark.parametrize("reference", ["1.23457E+11", "NA"])
def test_a_lost_reference_is_never_stored(load, write, reference):
    content = f"patient,date,qids\n{reference},{DAY},9\n"
    for read in (load, lambda text: read_roster(write(text))):
        with pytest.raises(Problem, match="Row 2, column patient"):
            read(content)


def test_a_newcomer_who_is_spelled_like_a_patient(clinic, load, write):
    load(f"id,date,qids\nP1,{DAY},9\n")
    warnings = load(f"id,date,qids\np1,{DAY},9\n", dry_run=True).warnings
    enrol_roster(clinic, read_roster(write("patient\np1\n")), "tester", None, warnings.append)
    assert warnings == ["Row 2: “p1” is taken as a new patient, though there is already a “P1”."] * 2


def test_a_list_of_patients_takes_a_column_and_usual_names(run, write):
    file = write("MRN,Patient,Instrument\n001,Ann,IDS-SR\n002,Ann,QIDS\n")
    with pytest.raises(Problem, match="--patient-column"):
        read_roster(file)
    assert [row.details["instrument"] for row in read_roster(file, patient_column="MRN")] == ["ids-sr30", "qids-sr16"]
    assert '"002"' in run("patient", "import", file, "--patient-column", "MRN", "--json").stdout


def test_sheets_with_data_come_before_a_template_and_are_named(score):
    book = workbook([["id", "qids"], ["A", 9]], [["id", "date", *items()]], [["who", "what"], ["B", 5]])
    assert totals(score(book)) == [9]
    assert score.warnings == "Only the sheet “Year 1” was read. For “Year 3”, use --sheet."


def test_a_formula_needs_its_result_only_where_it_is_used(score):
    book = workbook([["id", "qids", "age"], ["A", 9, "=40+1"], ["B", '=""', 41]])
    with pytest.raises(Problem, match=r"^Row 3, column qids: Cell B3 is a formula"):
        score(book)
    whole, calculated = ZipFile(io.BytesIO(book)), io.BytesIO()
    with ZipFile(calculated, "w") as archive:
        for name in whole.namelist():
            archive.writestr(name, whole.read(name).replace(b'<c r="B3"', b'<c r="B3" t="str"'))
    assert totals(score(calculated.getvalue())) == [9, None]


def test_a_merged_patient_belongs_to_each_of_its_rows(score):
    book = workbook([["id", "qids"], ["A", 9], [None, 5], [None, 3]], prepare=lambda sheet: sheet.merge_cells("A2:A3"))
    assert seen(score(book), "patient", "total") == [("A", 9), ("A", 5), (None, 3)]


def test_a_note_between_tabs_may_begin_with_a_quotation(score):
    results = score('id\tqids\tnote\n"A"\t9\t"Better" she says\nB\t5\t"two\nlines"\n')
    assert seen(results, "patient", "note") == [("A", '"Better" she says'), ("B", "two\nlines")]
