"""Password hashes. They are slow on purpose, so make and check them outside any transaction."""

import secrets
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from bot.errors import Problem

SHORTEST = 12
LONGEST = 200

# One of the argon2id settings that OWASP gives as equals. A thread keeps the 9 MB that a hash took, so one does all.
_hasher = PasswordHasher(time_cost=4, memory_cost=9 * 1024, parallelism=1)
_one_thread = ThreadPoolExecutor(1, "passwords")


def hash_password(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST:
        raise Problem(
            f"A password has {SHORTEST} to {LONGEST} characters. Three or four unrelated words make a good one.",
            "password",
        )
    if len(set(password)) < 5:
        raise Problem("That password repeats too few characters. Try three or four unrelated words.", "password")
    return _one_thread.submit(_hasher.hash, _as_bytes(password)).result()


def matches(password_hash: str | None, password: str) -> bool:
    """With no hash it takes just as long, so that the wait does not tell which usernames exist."""
    try:
        return _one_thread.submit(_hasher.verify, password_hash or _decoy(), _as_bytes(password)).result()
    except (VerificationError, InvalidHashError):
        return False


@cache
def _decoy() -> str:
    return hash_password(secrets.token_urlsafe(32))


def _as_bytes(password: str) -> bytes:
    # Keyboards differ in how they spell an accented letter.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
