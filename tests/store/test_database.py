from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from bot.care.monitoring import patients
from bot.store.keys import Keys
from bot.store.locks import holding, open_locks
from bot.store.tables import Base, Patient
from bot.store.upgrade import open_database
from tests.conftest import SECRET

pytestmark = pytest.mark.both_databases


def test_the_migrations_match_the_tables(clinic):
    with clinic.database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_concurrent_changes_to_one_patient_lose_nothing(clinic):
    def miss(work):
        work.lock_patient(1).missed_in_a_row += 1

    clinic.do(patients.add_patient, "P-1")
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(clinic.do, [miss] * 60))
    assert clinic.do(lambda work: work.lock_patient(1)).missed_in_a_row == 60


def test_a_time_keeps_its_instant(clinic):
    moment = datetime(2027, 6, 1, 9, tzinfo=ZoneInfo("Asia/Kathmandu"))
    with clinic.writing() as work:
        patients.add_patient(work, "P-1").next_due_at = moment
    with clinic.reading() as work:
        assert work.session.get(Patient, 1).next_due_at == moment


def test_a_lock_has_one_holder_and_is_freed_with_it(clinic):
    first, second = open_locks(clinic.database), open_locks(clinic.database)
    assert [first.take("x"), first.take("x"), second.take("x"), second.take("y")] == [True, True, False, True]
    first.release("x")
    assert second.take("x")
    second.close()
    with holding(clinic.database, "y"):
        assert not first.take("y")
    first.close()


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_several_first_starts_at_once_migrate_once(kind, request, tmp_path):
    postgres = request.getfixturevalue("postgres") if kind == "postgresql" else None
    url = postgres.url(postgres.create()) if postgres else f"sqlite:///{tmp_path}/new/clinic.db"
    with ThreadPoolExecutor(4) as threads:
        databases = list(threads.map(open_database, [url] * 4, [SECRET] * 4))
    with databases[0].engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM teams").scalar() == 1
    for database in databases:
        database.close()


def test_what_this_release_sealed_and_hashed_stays_readable():
    """Stored data depends on these values: a change to how keys are derived must fail here."""
    keys = Keys(SECRET)
    assert keys.unseal(bytes.fromhex("0173c713e0f78788d7c0d9631bb03ad2599596276c0e5f03526a116db5263b5a06")) == b"kept"
    assert keys.lookup("chat", 7) == "19479fba742919fe9a789b1d4a37326b"
    assert keys.seal(b"kept") != keys.seal(b"kept")
