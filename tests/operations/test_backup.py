import io
import json
import stat
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select, text
from sqlalchemy.exc import DBAPIError

from bot.care.alerting import alerts, teams
from bot.care.clinic import Clinic
from bot.care.monitoring import patients
from bot.errors import Problem
from bot.operations import archive, tables
from bot.operations.staging import stage
from bot.safety.rules import AlertKind
from bot.settings import key_file, load_settings
from bot.store.keys import Keys
from bot.store.tables import AuditEntry, Base
from bot.store.upgrade import known_revisions
from tests.conftest import SECRET, START
from tests.operations.clinics import contents, fill, later_release

pytestmark = pytest.mark.both_databases
OTHER_SECRET = "another secret for tests, also long enough"


def test_a_clinic_moves_to_the_other_kind_of_database(cli, clinic, database_kind, postgres, monkeypatch):
    monkeypatch.setattr(tables, "BATCH", 2)
    clinic.do(fill)
    before = contents(clinic)
    assert all(before.values())
    cli("backup", "clinic.backup")

    cli.set(database_url=postgres.url(postgres.create()) if database_kind == "sqlite" else None)
    assert cli("restore", "clinic.backup").stderr == ""

    with closing(Clinic.open(load_settings())) as moved:
        assert contents(moved) == before
        with moved.writing() as work:
            actions = work.session.scalars(select(AuditEntry.action).order_by(AuditEntry.id)).all()
            assert actions == ["enrolled a patient", "restored a backup"]
            patient = patients.add_patient(work, "P-2")
            assert (patient.id, teams.add_team(work, "Days").id) == (2, 3)
            # The old database may have gone on to raise alert 3, and its button is still in someone's chat.
            assert alerts.raise_alert(work, patient, AlertKind.BLOCKED).id > 1000
        with pytest.raises(DBAPIError, match="append-only"), moved.writing() as work:
            work.session.execute(text("DELETE FROM audit_log"))


def test_a_backup_is_one_moment_though_others_write(cli, clinic, monkeypatch):
    clinic.do(fill)
    before, dump = contents(clinic), tables.dump

    def interrupted(connection, table):
        yield from dump(connection, table)
        if table.name == "patients":
            clinic.do(lambda work: alerts.raise_alert(work, patients.add_patient(work, "P-2"), AlertKind.BLOCKED))

    monkeypatch.setattr(tables, "dump", interrupted)
    made = json.loads(cli("backup", "clinic.backup", "--json").stdout)

    assert (made["patients"], made["alerts"]) == (1, len(before["alerts"]))
    assert len(contents(clinic)["alerts"]) == made["alerts"] + 1


@pytest.mark.one_database
def test_a_backup_is_private_and_a_failed_one_spoils_nothing(cli, clinic, monkeypatch):
    clinic.do(fill)
    cli("backup", "backups/")
    (file,) = Path("backups").iterdir()
    good = file.read_bytes()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert not any(word.encode() in good for word in (SECRET, "P-ü1", "Nights", "patients"))

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tables, "dump", disk_full)
    assert "No space left" in cli.fails("backup", file)
    assert list(Path("backups").iterdir()) == [file]
    assert file.read_bytes() == good


@pytest.mark.one_database
def test_a_backup_overwrites_nothing_but_a_backup(cli, clinic):
    Path("notes.txt").write_text("mine")
    for path in ("notes.txt", clinic.database.file, f"{clinic.database.file}-wal"):
        assert "is not a backup" in cli.fails("backup", path)
    assert Path("notes.txt").read_text() == "mine"
    assert "no patients and no contacts" in cli("backup", "twice.backup").stderr
    cli("backup", "twice.backup")


def small_archive(revision="0001"):
    file = io.BytesIO()
    manifest = archive.Manifest(release="0.1.0", revision=revision, made_at=START, last_ids={})
    archive.write(file, Keys(SECRET), manifest, [archive.Batch("teams", ["id"], [[n]]) for n in (1, 2)])
    return file.getvalue()


def test_no_cut_or_changed_byte_goes_unnoticed():
    def read(content):
        file = io.BytesIO(content)
        file.name = "clinic.backup"
        return list(archive.read(file, keys)[1])

    keys, whole = Keys(SECRET), small_archive()
    assert [batch.rows for batch in read(whole)] == [[[1]], [[2]]]
    for place in range(len(whole)):
        for spoilt in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            with pytest.raises(Problem, match=r"clinic\.backup"):
                read(spoilt)


@pytest.mark.one_database
def test_a_bad_file_is_refused_and_changes_nothing(cli, clinic):
    clinic.do(fill)
    cli("backup", "good.backup")
    good, before = Path("good.backup").read_bytes(), contents(clinic, but=())
    for content, cause in (
        (good[:-10], "damaged or cut short"),
        (b"patient,total\n", "not a file that `qidsbot backup` made"),
        (small_archive("9999"), "newer release"),
        (good.replace(b"backup 1", b"backup 2", 1), "newer release"),
    ):
        Path("bad.backup").write_bytes(content)
        assert cause in cli.fails("restore", "bad.backup", "--yes")
    assert contents(clinic, but=()) == before
    assert list(Path("data").iterdir()) == []


@pytest.mark.one_database
def test_a_wrong_key_on_a_new_machine_leaves_no_database_bound_to_it(cli, clinic):
    clinic.do(fill)
    cli("backup", "clinic.backup")
    cli.set(database_url=None, secret_key=None)
    assert "Set QIDSBOT_SECRET_KEY" in cli.fails("restore", "clinic.backup")
    cli.set(secret_key=OTHER_SECRET)
    assert "another secret key" in cli.fails("restore", "clinic.backup")
    assert list(Path("data").iterdir()) == []
    assert not key_file().exists()

    cli("restore", "clinic.backup", "--key-file", "-", input=SECRET)
    with closing(Clinic.open(load_settings())) as restored:
        assert contents(restored)["patients"] == contents(clinic)["patients"]


def test_a_backup_by_the_first_release_restores_under_this_one_and_a_later_one(bare_cli, tmp_path):
    """The file is of the invented clinic, and must never be made again: operators hold files like it."""
    first = Path(__file__).with_name("release-0.1.0.backup")
    bare_cli.set(secret_key=SECRET)
    bare_cli("restore", first)
    with closing(Clinic.open(load_settings())) as restored:
        assert [(row["reference"], row["name"]) for row in contents(restored)["patients"]] == [("P-ü1", "Zoë Madeup")]

    later = later_release(tmp_path / "later")
    with stage(load_settings(), first, migrations=later) as staged, staged.database.reading() as session:
        assert session.scalar(text("SELECT version_num FROM alembic_version")) == known_revisions(later)[-1]
        assert session.scalar(text("SELECT shouted FROM patients")) == "P-ü1!"
        assert len(session.execute(select(Base.metadata.tables["alerts"])).all()) == 2
