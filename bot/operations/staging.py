"""Unpacks a backup into a scratch SQLite database, so that all that can go wrong does so away from the real one."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from bot.care.clinic import Clinic
from bot.clock import Clock
from bot.errors import Problem
from bot.operations import archive, rotation, tables
from bot.operations.opening import existing_secret
from bot.settings import Settings
from bot.store.database import Database
from bot.store.keys import Keys
from bot.store.upgrade import MIGRATIONS, known_revisions, upgrade


@dataclass(frozen=True)
class Staged:
    manifest: archive.Manifest
    database: Database
    """In this release's format, under this installation's key."""


@contextmanager
def stage(
    settings: Settings, source: Path, its_secret: str | None = None, migrations: Path = MIGRATIONS
) -> Iterator[Staged]:
    """`its_secret` is for a backup that was made under another key."""
    secret = its_secret or existing_secret(settings)
    if secret is None:
        raise Problem("There is no secret key here. Set QIDSBOT_SECRET_KEY to the one that the backup was made with.")
    # Not the temp folder, which may be small, or held in memory.
    folder = settings.data_dir.expanduser().absolute()
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryDirectory(prefix="restoring-", dir=folder) as scratch:
        url = f"sqlite:///{Path(scratch) / 'staged.db'}"
        with source.open("rb") as file, closing(Database(url, Keys(secret))) as database:
            manifest, batches = archive.read(file, database.keys)
            if manifest.revision not in known_revisions(migrations):
                raise archive.from_newer_release(source)
            upgrade(database, migrations, manifest.revision)
            _fill(database, batches)
            upgrade(database, migrations)
        with closing(Database(url, Keys(settings.secret()))) as database:
            if secret != settings.secret():
                Clinic(settings, Clock(), database).do(rotation.re_encrypt, Keys(secret))
            yield Staged(manifest, database)


def _fill(database: Database, batches: Iterable[archive.Batch]) -> None:
    with database.writing() as session:
        connection = session.connection()
        ours = tables.reflect(connection)
        # Migrations seed rows, such as the default team, that the backup has too.
        for table in reversed(ours.values()):
            connection.execute(table.delete())
        for batch in batches:
            # Another program may keep a table of its own in the same database.
            if batch.table in ours:
                tables.load(connection, ours[batch.table], batch)
