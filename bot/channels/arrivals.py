"""Stores what has come in from a chat, once, however often it comes."""

import logging
from collections.abc import Callable, Collection
from functools import cache
from importlib import import_module
from typing import TypeVar, cast

from sqlalchemy import Executable, bindparam, select

from bot.care.clinic import Clinic, Work
from bot.store.database import UNAVAILABLE
from bot.store.tables import SeenUpdate

log = logging.getLogger(__name__)

T = TypeVar("T")

UNKEYED = "carrier "
"""Begins a fingerprint that does not depend on the secret key."""


class TooSoon(Exception):
    """It may answer a screen that is on its way out. Nothing is stored, and the next poll has it again."""


def mark_seen(work: Work, fingerprints: Collection[str]) -> set[str]:
    """Returns those that are new. If another process holds the same one, this waits to see if it commits."""
    query = _insert_unseen(work.clinic.database.engine.name)
    rows = [{"fingerprint": mark, "at": work.now} for mark in sorted(set(fingerprints))]
    return set(work.session.connection().scalars(query, rows))


def already_seen(work: Work, fingerprints: Collection[str]) -> set[str]:
    query = select(SeenUpdate.fingerprint).where(SeenUpdate.fingerprint.in_(bindparam("marks")))
    return set(work.session.connection().scalars(query, {"marks": list(fingerprints)}))


@cache
def _insert_unseen(dialect: str) -> Executable:
    """Only the dialect in use is imported, since PostgreSQL's takes 2 MB."""
    insert = import_module(f"sqlalchemy.dialects.{dialect}").insert(SeenUpdate)
    return cast(Executable, insert.on_conflict_do_nothing().returning(SeenUpdate.fingerprint))


def or_else_listen(clinic: Clinic, handle: Callable[[Work, bool], T]) -> T:
    """If a bug stops `handle`, it is run again with False, to listen for risk without the conversation."""
    try:
        return clinic.do(handle, True)
    except (*UNAVAILABLE, TooSoon):
        raise
    except Exception:
        log.exception("A message could not be handled.")
        return clinic.do(handle, False)
