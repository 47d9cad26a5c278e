"""Which sheet is read, and what a cell holds."""

import io
from zipfile import ZipFile

import pytest

from bot.errors import Problem
from tests.exchange.sheets import items, seen, totals, workbook

pytestmark = pytest.mark.one_database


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


def test_a_note_between_tabs_may_begin_with_a_quotation(score):
    results = score('id\tqids\tnote\n"A"\t9\t"Better" she says\nB\t5\t"two\nlines"\n')
    assert seen(results, "patient", "note") == [("A", '"Better" she says'), ("B", "two\nlines")]
