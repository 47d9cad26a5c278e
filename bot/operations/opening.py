"""Looking at an installation without changing it: no key is made, no table, and no upgrade."""

import sqlite3
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from bot.errors import Problem
from bot.settings import Settings, key_file
from bot.store.database import Database, cause, read_url
from bot.store.facts import get_fact
from bot.store.keys import Keys
from bot.store.upgrade import KEY_CHECK, DatabaseUnreachable, known_revisions, stored_revision, upgrade


class WrongKey(Problem):
    pass


def existing_secret(settings: Settings) -> str | None:
    return settings.secret() if settings.secret_key or key_file().exists() else None


def pending_key_file() -> Path:
    """Holds the new key while a rotation is under way."""
    return key_file().with_name("secret.key.new")


def open_as_it_is(settings: Settings, secret: str | None = None) -> Database | None:
    """None if there is no database yet."""
    url, secret = read_url(settings.database), secret or existing_secret(settings)
    if url.drivername == "sqlite" and not Path(url.database or "").exists():
        return None
    database = Database(settings.database, Keys(secret or ""))
    try:
        if (revision := stored_revision(database)) is None:
            database.close()
            return None
        if revision not in known_revisions():
            # It refuses, in the same words as at a start.
            upgrade(database)
        _check_key(database, secret)
    except BaseException as error:
        database.close()
        if isinstance(error, DBAPIError | sqlite3.Error):
            raise DatabaseUnreachable(f"Cannot open the database {database.describe()}: {cause(error)}") from None
        raise
    return database


def _check_key(database: Database, secret: str | None) -> None:
    with database.reading() as session:
        stored = get_fact(session, KEY_CHECK)
    if secret is None:
        raise WrongKey(
            f"{database.describe()} is encrypted, but QIDSBOT_SECRET_KEY is not set and {key_file()} is gone."
        )
    if stored not in (None, database.keys.sign(KEY_CHECK)):
        raise WrongKey(f"The secret key is not the one that {database.describe()} was encrypted with.")
