"""`make faults` runs these at full size."""

import os

import pytest

from tests.faults.storm import Storm
from tests.support.postgres import Postgres

FULL = os.environ.get("FULL_STORM") == "1"


@pytest.fixture
def own_postgres():
    """The storm crashes it."""
    server = Postgres()
    yield server
    server.stop()


@pytest.mark.parametrize("setup", ["sqlite", "postgresql-webhook", *(["postgresql-polling"] if FULL else [])])
async def test_rule_8_and_nothing_is_lost_in_a_storm(setup, request, tmp_path):
    postgres = request.getfixturevalue("own_postgres") if setup != "sqlite" else None
    people, kills = (200, 50) if FULL else (20, 3)
    seed = int(os.environ.get("STORM_SEED", "1"))

    figures = await Storm(tmp_path, postgres, setup.endswith("webhook"), people, kills, seed).run()

    print(f"\n{setup}:", ", ".join(f"{count} {name}" for name, count in figures.items()))
    assert (figures["patients"], figures["kills"]) == (people, kills)
