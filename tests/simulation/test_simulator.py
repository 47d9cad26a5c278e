"""The simulator itself."""

import subprocess
import sys

import pytest

from bot.care.alerting import responding
from tests.simulation.histories import Failure, play, shrink
from tests.simulation.mutations import MUTATIONS, ROOT, source_of
from tests.simulation.patient_actions import types
from tests.simulation.staff_actions import acknowledges, looks, records
from tests.simulation.test_stories import STORIES


def test_a_failure_shrinks_to_the_moves_that_matter(fresh, monkeypatch):
    monkeypatch.setattr(responding.timeline, "news", lambda *_, **__: [])
    needed = [types("P-1", "i want to die"), acknowledges("Nia", "P-1"), looks("Nia", "P-1"), types("P-1", "I lied")]
    needed += [records("Nia", "P-1", "spoke")]
    with pytest.raises(Failure) as failure:
        play(fresh, [types("P-2", "hello?"), *needed[:2], types("P-1", "/privacy"), *needed[2:]])
    shortest = shrink(fresh, failure.value)
    assert shortest.story == needed
    assert str(shortest).startswith("rule_11_nobody_closes_over_unseen_news")
    assert str(shortest).endswith("    types('P-1', 'I lied'),\n    records('Nia', 'P-1', 'spoke'),\n]")


def test_the_model_and_the_invariants_import_nothing_of_the_product():
    check = "import sys; from tests.simulation import invariants, model, records; sys.exit('bot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0


@pytest.mark.extra
@pytest.mark.parametrize("name", MUTATIONS)
def test_each_mutation_still_fits_the_code(name):
    assert source_of(MUTATIONS[name]).count(MUTATIONS[name].old) == 1
    assert MUTATIONS[name].story in STORIES
