import json
import re

import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from bot.errors import Problem
from bot.instruments.conversion import convert
from tests.support.shared import shared_file


def printed_rows(start, end):
    paper = shared_file("forms/rush-2003.txt").read_text("utf-8")
    table = paper[paper.index(start) :].partition(end)[0]
    rows = [line.split("\t") for line in table.splitlines() if re.match(r"[\d–-]+\t", line)]
    cells = [[re.findall(r"\d+", cell) for cell in row] for row in rows]
    return [[(int(cell[0]), int(cell[-1])) for cell in row] for row in cells]


@pytest.mark.parametrize("instrument", ["qids-sr16", "qids-sr16-phenx", "qids-clinic"])
def test_every_row_of_table_3(instrument):
    rows = printed_rows("\nTable 3. ", "\nTotal ")
    assert [row[0] for row in rows] == [(total, total) for total in range(28)]
    for (total, _), ids, hamd24, hamd21, hamd17 in rows:
        assert convert(total, instrument) == {"ids-sr30": ids, "hamd24": hamd24, "hamd21": hamd21, "hamd17": hamd17}


def test_every_row_of_table_4_without_its_invalid_qids_column():
    printed = {
        total: {"hamd24": hamd24, "hamd21": hamd21, "hamd17": hamd17}
        for (low, high), _, hamd24, hamd21, hamd17 in printed_rows("\nTable 4. ", "\nTotal ")
        for total in range(low, high + 1)
    }
    assert {total: convert(total, "ids-sr30") for total in range(85)} == printed


@pytest.mark.parametrize(
    ("total", "instrument", "reason"),
    [
        (28, "qids-sr16", "0 to 27"),
        (-1, "qids-sr16", "0 to 27"),
        (85, "ids-sr30", "0 to 84"),
        (10, "qids-c16", "a clinician rates"),
        (10, "HAM-D17", "not from it"),
        (10, "phq9", "no instrument"),
    ],
)
def test_a_refusal_gives_the_reason(total, instrument, reason):
    with pytest.raises(Problem, match=reason):
        convert(total, instrument)


def command(*words):
    return CliRunner().invoke(app, ["convert", *words], catch_exceptions=False).stdout


def test_the_command():
    assert json.loads(command("14", "--from", "ids-sr30", "--json")) == {
        "hamd17": [7, 7],
        "hamd21": [8, 8],
        "hamd24": [9, 9],
    }
    assert command("7", "--to", "HAM-D17").splitlines()[0].split() == ["HAM-D17", "9–10"]
    with pytest.raises(Problem, match="Score the items instead"):
        command("14", "--from", "ids-sr30", "--to", "qids-sr16")
    with pytest.raises(Problem, match="cannot be -1"):
        command("-1")
