import codecs
import json
import stat
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select, text

from bot.care.clinic import Clinic
from bot.care.monitoring import patients, reach
from bot.delivery.sender import sender_lock
from bot.errors import Problem
from bot.operations import key_change, rotation, tables
from bot.settings import key_file, load_settings
from bot.store.columns import Encrypted
from bot.store.locks import open_locks
from bot.store.tables import Base, NameWord
from tests.conftest import SECRET
from tests.operations.clinics import contents, fill

NEW = "a new secret for tests, just as long as the old"
ROTATE = ("key", "rotate", "--yes")
TO_NEW = (*ROTATE, "--new-key-file", "-")
HASHED = ("name_words", "chats", "seen_updates", "failed_sign_ins")


def readable(**settings):
    with closing(Clinic.open(load_settings(**settings))) as clinic:
        return contents(clinic, but=(*HASHED, "facts", "audit_log", "user_sessions", "password_links"))


@pytest.fixture
def held(cli, clinic, monkeypatch):
    monkeypatch.setattr(rotation, "WAIT_FOR_OTHERS_SECONDS", 0.5)
    clinic.do(fill)
    clinic.close()
    return readable()


@pytest.fixture
def in_key_file(cli):
    key_file().parent.mkdir(parents=True)
    key_file().write_text(SECRET)
    cli.set(secret_key=None)


@pytest.mark.both_databases
def test_everything_moves_to_the_new_key(cli, clinic, held, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 2)
    everything = contents(clinic, but=())
    clinic.close()
    sealed = [c for table in Base.metadata.sorted_tables for c in table.columns if isinstance(c.type, Encrypted)]
    assert [str(c) for c in sealed if not any(row[c.name] for row in everything[c.table.name])] == []

    assert "Set QIDSBOT_SECRET_KEY" in cli(*TO_NEW, input=NEW).stdout

    with pytest.raises(Problem, match="not the one"):
        readable()
    assert readable(secret_key=NEW) == held
    with closing(Clinic.open(load_settings(secret_key=NEW))) as rotated, rotated.writing() as work:
        patient = patients.find_patient(work, "P-ü1")
        assert reach.chat_for(work, 8_000_000_778) is patient.chat
        assert set(work.session.scalars(select(NameWord.lookup))) == patients.name_lookups(work, "zoe MADEUP")
    assert "0 values" in cli(*TO_NEW, input=NEW).stdout


def test_rotation_knows_every_keyed_hash():
    hashed = {table.name for table in Base.metadata.sorted_tables if {"lookup", "fingerprint"} & set(table.c.keys())}
    assert hashed == set(HASHED)


@pytest.mark.both_databases
def test_rotation_is_refused_while_anything_else_could_write(cli, clinic, held):
    with closing(open_locks(clinic.database)) as locks:
        assert locks.take(sender_lock(3))
        assert "`qidsbot serve` is running" in cli.fails(*TO_NEW, input=NEW)
    contents(clinic)
    assert "Another program has the database open" in cli.fails(*TO_NEW, input=NEW)
    assert readable() == held


def test_a_damaged_value_leaves_the_old_key_working(cli, clinic, held, in_key_file):
    with clinic.writing() as work:
        row = work.session.scalar(text("SELECT min(id) FROM outbox"))
        work.session.execute(text("UPDATE outbox SET content = :junk WHERE id = :row"), {"junk": b"junk", "row": row})
    clinic.close()

    assert f"outbox.content in row {row} is damaged" in cli.fails(*ROTATE)

    assert [path.read_text() for path in key_file().parent.glob("secret*")] == [SECRET]
    assert contents(clinic, but=["outbox"])["patients"] == held["patients"]


@pytest.mark.one_database
def test_a_key_file_is_replaced_even_after_a_crash_and_old_backups_still_restore(cli, held, in_key_file, monkeypatch):
    def crash(_):
        raise Problem("Killed just after the commit.")

    cli("backup", "old.backup")
    with monkeypatch.context() as patched:
        patched.setattr(key_change, "_put_in_place", crash)
        cli.fails(*ROTATE)
    findings = json.loads(cli.run("doctor", "--json").stdout)["findings"]
    assert any("`qidsbot key rotate` to finish" in (finding["fix"] or "") for finding in findings)

    cli(*ROTATE)

    (old,) = key_file().parent.glob("secret.key.*")
    assert old.read_text() == SECRET != key_file().read_text().strip()
    assert {stat.S_IMODE(path.stat().st_mode) for path in (old, key_file())} == {0o600}
    assert readable() == held
    cli("restore", "old.backup", "--yes", "--key-file", old)
    assert readable() == held


@pytest.mark.one_database
def test_a_key_in_the_environment_is_changed_only_to_one_that_the_operator_has(cli, held):
    Path("same.key").write_text(SECRET)
    assert "--new-key-file" in cli.fails(*ROTATE)
    assert "the same" in cli.fails(*ROTATE, "--new-key-file", "same.key")
    assert "32 characters" in cli.fails(*TO_NEW, input="short")
    assert readable() == held


@pytest.mark.parametrize("saved", [f" {NEW}\r\n\r\n".encode(), codecs.BOM_UTF8 + NEW.encode(), NEW.encode("utf-16")])
def test_a_key_reads_the_same_however_it_was_saved(saved):
    assert key_change.read_key(saved, "new.key") == NEW
