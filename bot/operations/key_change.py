"""Changes the secret key so that, whenever it is cut short, the key that works is on the operator's disk."""

import codecs
import secrets
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from bot.clock import Clock
from bot.errors import Problem
from bot.operations import files, rotation
from bot.operations.opening import WrongKey, open_as_it_is, pending_key_file
from bot.settings import SHORTEST_KEY, Settings, key_file

LONGEST_KEY_FILE = 4096


@dataclass(frozen=True)
class KeyChange:
    values: int
    old_key_file: Path | None
    """None when the key is in the environment, where only the operator can change it."""


def read_key(content: bytes, name: object) -> str:
    """From a file that holds the key alone, however an editor saved it."""
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        lines = content.decode("utf-16" if utf16 else "utf-8-sig").strip().splitlines()
    except UnicodeDecodeError:
        lines = []
    if len(content) > LONGEST_KEY_FILE or len(lines) != 1 or len(lines[0]) < SHORTEST_KEY or not lines[0].isprintable():
        raise Problem(f"{name} must hold only the key: one line of {SHORTEST_KEY} characters or more.")
    return lines[0]


def change_key(settings: Settings, new_secret: str | None, actor: str) -> KeyChange:
    if settings.secret_key:
        return _in_environment(settings, new_secret, actor)
    key_file().parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    # Of two at once, the second would write over the first one's new key.
    with FileLock(key_file().with_name("rotation.lock")):
        return _in_key_file(settings, new_secret, actor)


def _in_key_file(settings: Settings, new_secret: str | None, actor: str) -> KeyChange:
    pending = pending_key_file()
    if pending.exists() and _opens(settings, read_key(pending.read_bytes(), pending)):
        # An earlier run was cut short after its commit.
        return KeyChange(0, _put_in_place(pending))
    _check_keys(settings, new_secret)
    new_secret = new_secret or secrets.token_urlsafe(48)
    with files.private_file(pending) as file:
        file.write(f"{new_secret}\n".encode())
    try:
        values = rotation.rotate(settings, settings.secret(), new_secret, actor)
    except Problem:
        # After any other error the commit may have gone through, so the new key stays.
        pending.unlink()
        raise
    return KeyChange(values, _put_in_place(pending))


def _in_environment(settings: Settings, new_secret: str | None, actor: str) -> KeyChange:
    if new_secret is None:
        # One that we made could vanish with the container, or with the terminal it was printed on.
        raise Problem(
            "The key is in QIDSBOT_SECRET_KEY, which only you can change. Make the new one first, with "
            "`openssl rand -hex 32 > new.key`, and give it with --new-key-file."
        )
    if new_secret != settings.secret() and _opens(settings, new_secret):
        return KeyChange(0, None)
    _check_keys(settings, new_secret)
    return KeyChange(rotation.rotate(settings, settings.secret(), new_secret, actor), None)


def _check_keys(settings: Settings, new_secret: str | None) -> None:
    """Before anything is written, or a missing key file made afresh."""
    if (database := open_as_it_is(settings)) is None:
        raise Problem("There is no database, so the key was left as it is. Check QIDSBOT_DATA_DIR.")
    database.close()
    if new_secret == settings.secret():
        raise Problem("The new key is the same as the one in use.")


def _opens(settings: Settings, secret: str) -> bool:
    try:
        database = open_as_it_is(settings, secret)
    except WrongKey:
        return False
    if database:
        database.close()
    return database is not None


def _put_in_place(pending: Path) -> Path:
    """Returns where the old key is kept, for the backups that were made with it."""
    kept = files.dated(key_file().parent, "secret.key.until", Clock().now())
    with files.private_file(kept) as file:
        file.write(key_file().read_bytes())
    files.move(pending, key_file())
    return kept
