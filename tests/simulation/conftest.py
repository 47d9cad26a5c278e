import pytest

from tests.simulation.histories import sqlite_databases


@pytest.fixture(scope="session")
def fresh():
    with sqlite_databases() as fresh:
        yield fresh
