"""Pulls back stored times that a step of the clock has left further ahead than they can honestly be.

The rule keeps no memory of the step, so it also holds for one that happened while the service was down.
"""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import compress
from typing import Any

from sqlalchemy import ColumnElement, Float, exists, inspect, select, update
from sqlalchemy.orm import InstrumentedAttribute, defer

from bot.care.clinic import Clinic, Work
from bot.store.columns import Encrypted
from bot.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

SLACK = timedelta(seconds=5)
"""For a row written a moment after we looked at the clock, or by a replica whose clock is a little ahead."""
BATCH = 200

Furthest = timedelta | Callable[[Work, Any], datetime]
"""How far ahead a time can be or, where that depends on the row or a setting, the latest moment."""


@dataclass(frozen=True)
class Horizon:
    column: InstrumentedAttribute[Any]
    furthest: Furthest
    only: ColumnElement[bool] | None = None
    surely_within: timedelta = timedelta()
    """Saves asking about every row of a large table."""


def pull_back(clinic: Clinic, horizons: Iterable[Horizon]) -> int:
    """Returns how many times were impossible."""
    count = 0
    for horizon in _with_rows_beyond(clinic, list(horizons)):
        try:
            with clinic.reading() as work:
                found = _impossible(work, horizon)
            for start in range(0, len(found), BATCH):
                clinic.do(_move, horizon.column, found[start : start + BATCH])
            count += len(found)
        except UNAVAILABLE:
            raise
        except Exception:
            log.exception("Could not check %s against the clock.", horizon.column)
    if count:
        log.warning("Stored times that were impossibly far ahead of the clock have been pulled back: %s.", count)
    return count


def _with_rows_beyond(clinic: Clinic, horizons: list[Horizon]) -> list[Horizon]:
    """One quick look at them all, since there is seldom anything to do."""
    with clinic.reading() as work:
        beyond = (exists().where(*_beyond(work, each)) for each in horizons)
        return list(compress(horizons, work.session.execute(select(*beyond)).one()))


def _beyond(work: Work, horizon: Horizon) -> list[ColumnElement[bool]]:
    too_far = horizon.column > _stored(horizon, _sure(work, horizon) + SLACK)
    return [too_far] if horizon.only is None else [too_far, horizon.only]


def _sure(work: Work, horizon: Horizon) -> datetime:
    return work.now + (horizon.furthest if isinstance(horizon.furthest, timedelta) else horizon.surely_within)


def _stored(horizon: Horizon, moment: datetime) -> datetime | float:
    return moment.timestamp() if isinstance(horizon.column.type, Float) else moment


def _impossible(work: Work, horizon: Horizon) -> list[tuple[object, object, object]]:
    """Each row's key, what it holds, and what it should."""
    column, furthest = horizon.column, horizon.furthest
    table: Any = inspect(column.class_)
    in_seconds, sure = isinstance(column.type, Float), _sure(work, horizon)
    secrets = (
        defer(each.class_attribute) for each in table.column_attrs if isinstance(each.columns[0].type, Encrypted)
    )
    query = select(table).where(*_beyond(work, horizon)).options(*secrets)
    found: list[tuple[object, object, object]] = []
    for row in work.session.scalars(query).all():
        held, latest = getattr(row, column.key), sure if isinstance(furthest, timedelta) else furthest(work, row)
        if (datetime.fromtimestamp(held, UTC) if in_seconds else held) > latest + SLACK:
            found.append((table.primary_key_from_instance(row)[0], held, _stored(horizon, latest)))
    return found


def _move(work: Work, column: InstrumentedAttribute[Any], found: Sequence[tuple[object, object, object]]) -> None:
    """A row that has changed since, or that someone has locked, is left for next time."""
    table: Any = inspect(column.class_)
    (key,) = table.primary_key
    free = select(key).where(key.in_([each[0] for each in found])).with_for_update(key_share=True, skip_locked=True)
    ours = set(work.session.scalars(free))
    for row_key, held, latest in found:
        if row_key in ours:
            query = update(table).where(key == row_key, column == held).values({column: latest})
            work.session.execute(query.execution_options(synchronize_session=False))
