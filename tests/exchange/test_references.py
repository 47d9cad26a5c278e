"""Which patient a row belongs to."""

import pytest

from bot.errors import Problem
from bot.exchange.imports.roster import enrol_roster, read_roster
from tests.exchange.sheets import DAY, seen, workbook

pytestmark = pytest.mark.one_database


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


def test_a_merged_patient_belongs_to_each_of_its_rows(score):
    book = workbook([["id", "qids"], ["A", 9], [None, 5], [None, 3]], prepare=lambda sheet: sheet.merge_cells("A2:A3"))
    assert seen(score(book), "patient", "total") == [("A", 9), ("A", 5), (None, 3)]
