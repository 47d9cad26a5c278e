"""Writes one consistent snapshot of the database to a file, while the bot goes on."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, text

from bot.care.clinic import Clinic, Work
from bot.clock import Clock
from bot.errors import Problem
from bot.operations import archive, files, tables
from bot.operations.opening import open_as_it_is
from bot.settings import Settings
from bot.store.database import Database
from bot.store.facts import set_fact
from bot.store.keys import Keys
from bot.store.locks import holding
from bot.store.upgrade import known_revisions, open_database

LAST_BACKUP = "last backup"
SUFFIX = ".backup"


@dataclass(frozen=True)
class Backup:
    file: Path
    manifest: archive.Manifest
    rows: Counter[str]
    """By table."""


def back_up(settings: Settings, clock: Clock, target: Path, actor: str) -> Backup:
    """Into a folder, under a dated name. It never upgrades the database, since that is what a backup comes before."""
    if target.is_dir():
        target = files.dated(target, "qidsbot", clock.now(), SUFFIX)
    database = open_as_it_is(settings) or open_database(settings.database, settings.secret())
    with closing(database):
        if not _replaceable(target, database):
            raise Problem(f"{target} is there already and is not a backup, so it was left alone. Choose another name.")
        with holding(database, "upgrade"), database.engine.connect() as connection:
            if not database.file:
                connection.execution_options(isolation_level="REPEATABLE READ")
            made = write_snapshot(connection, database.keys, target, clock.now())
        if made.manifest.revision == known_revisions()[-1]:
            Clinic(settings, clock, database).do(_record, actor)
    return made


def write_snapshot(connection: Connection, keys: Keys, target: Path, now: datetime) -> Backup:
    """All that the connection's transaction sees. The file is read back before it takes its name."""
    manifest = archive.Manifest(
        release=version("qidsbot"),
        revision=connection.execute(text("SELECT version_num FROM alembic_version")).scalar_one(),
        made_at=now,
        last_ids=tables.last_ids(connection),
    )
    batches = (batch for table in tables.reflect(connection).values() for batch in tables.dump(connection, table))
    rows: Counter[str] = Counter()
    with files.private_file(target) as file:
        archive.write(file, keys, manifest, batches)
        file.seek(0)
        for batch in archive.read(file, keys)[1]:
            rows[batch.table] += len(batch.rows)
    return Backup(target, manifest, rows)


def _replaceable(path: Path, database: Database) -> bool:
    # The database's own files are not even opened: closing one would drop this process's SQLite locks.
    if database.file and str(path.resolve()) in (f"{database.file.resolve()}{end}" for end in ("", "-wal", "-shm")):
        return False
    return not path.exists() or (path.is_file() and (path.stat().st_size == 0 or archive.is_backup(path)))


def _record(work: Work, actor: str) -> None:
    set_fact(work.session, LAST_BACKUP, work.now.isoformat())
    work.audit(actor, "made a backup")
