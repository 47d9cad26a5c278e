"""Opens a database: brings its tables up to date, and makes sure the key is the right one."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, inspect, text
from sqlalchemy.exc import DBAPIError

from bot.errors import Problem
from bot.store.database import Database, cause
from bot.store.facts import get_fact, set_fact
from bot.store.keys import Keys
from bot.store.locks import holding

KEY_CHECK = "key check"

_PACKAGE = Path(__file__).parent.parent
# Inside the package in a wheel, beside it in a checkout.
MIGRATIONS = _PACKAGE / "migrations" if (_PACKAGE / "migrations").is_dir() else _PACKAGE.parent / "migrations"


class DatabaseUnreachable(Problem):
    pass


def open_database(url: str, secret: str) -> Database:
    database = Database(url, Keys(secret))
    try:
        upgrade(database)
        _check_key(database)
    except (DBAPIError, sqlite3.Error) as error:
        database.close()
        raise DatabaseUnreachable(f"Cannot open the database {database.describe()}: {cause(error)}") from None
    except BaseException:
        database.close()
        raise
    return database


def known_revisions(folder: Path = MIGRATIONS) -> list[str]:
    """From the file names, since importing Alembic would slow every command."""
    return sorted(path.name.partition("_")[0] for path in (folder / "versions").glob("[0-9]*.py"))


def stored_revision(database: Database) -> str | None:
    with database.engine.connect() as connection:
        if not inspect(connection).has_table("alembic_version"):
            return None
        revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
        return revision


def upgrade(database: Database, folder: Path = MIGRATIONS, target: str | None = None) -> None:
    """To the newest revision, unless a `target` is named."""
    known = known_revisions(folder)
    target = target or known[-1]
    if stored_revision(database) == target:
        return
    with holding(database, "upgrade"):
        revision = stored_revision(database)
        if revision == target:
            return
        if revision and revision not in known:
            raise Problem(
                f"The database is from a newer release of qidsbot (format {revision}; this one reads up to "
                f"{known[-1]}). Install that release, or restore an older backup into an empty database."
            )
        if revision and database.file:
            copy_sqlite(database.file, database.file.with_name(f"{database.file.name}.format-{revision}.bak"))
        with database.engine.connect() as connection:
            _migrate(connection, folder, target)


def copy_sqlite(source: Path, target: Path) -> None:
    """A consistent copy, while others write."""
    os.close(os.open(target, os.O_CREAT | os.O_WRONLY | os.O_TRUNC, 0o600))
    with closing(sqlite3.connect(source, timeout=30)) as live, closing(sqlite3.connect(target)) as copy:
        live.backup(copy)


def _migrate(connection: Connection, folder: Path, target: str) -> None:
    from alembic import command
    from alembic.config import Config

    driver = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection):
        driver.execute("PRAGMA journal_mode=WAL")
        # Rebuilding a table with foreign keys on would delete its children.
        driver.execute("PRAGMA foreign_keys=OFF")
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    try:
        with connection.execution_options(writes=True).begin():
            command.upgrade(config, target)
    finally:
        connection.invalidate()


def _check_key(database: Database) -> None:
    ours = database.keys.sign(KEY_CHECK)
    with database.reading() as session:
        stored = get_fact(session, KEY_CHECK)
    if stored is None:
        with holding(database, "upgrade"), database.writing() as session:
            stored = get_fact(session, KEY_CHECK) or ours
            set_fact(session, KEY_CHECK, stored)
    if stored != ours:
        raise Problem(
            f"The secret key is not the one that {database.describe()} was encrypted with. "
            "Set QIDSBOT_SECRET_KEY to the original key."
        )
