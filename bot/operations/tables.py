"""Whole tables, as they are in a database of any format: encrypted values stay sealed."""

import base64
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from datetime import time as time_of_day
from typing import Any

from sqlalchemy import JSON, Connection, Executable, MetaData, Row, Table, func, select, text
from sqlalchemy.exc import OperationalError

from bot.errors import Problem
from bot.operations.archive import Batch

BATCH = 1000
LOCK_TRIES = 100
LOCK_NOT_AVAILABLE, DEADLOCK = "55P03", "40P01"

Codecs = Mapping[type, Callable[[Any], Any]]
_TO_JSON: Codecs = {bytes: lambda value: base64.b64encode(value).decode()} | {
    kind: kind.isoformat for kind in (datetime, date, time_of_day)
}
_FROM_JSON: Codecs = {bytes: base64.b64decode} | {kind: kind.fromisoformat for kind in (datetime, date, time_of_day)}


def reflect(connection: Connection) -> dict[str, Table]:
    """By name, parents before their children."""
    metadata = MetaData()
    metadata.reflect(connection)
    for table in metadata.tables.values():
        for column in table.columns:
            if isinstance(column.type, JSON):
                column.type = JSON(none_as_null=True)
    return {table.name: table for table in metadata.sorted_tables if table.name != "alembic_version"}


def in_batches(connection: Connection, query: Executable) -> Iterator[Sequence[Row[*tuple[Any, ...]]]]:
    with connection.execute(query.execution_options(yield_per=BATCH)) as result:
        yield from result.partitions(BATCH)


def dump(connection: Connection, table: Table) -> Iterator[Batch]:
    columns = [column.name for column in table.columns]
    for rows in in_batches(connection, select(table).order_by(*table.primary_key)):
        yield Batch(table.name, columns, _convert(table, columns, rows, _TO_JSON))


def load(connection: Connection, table: Table, batch: Batch) -> None:
    rows = _convert(table, batch.columns, batch.rows, _FROM_JSON)
    connection.execute(table.insert(), [dict(zip(batch.columns, row, strict=True)) for row in rows])


def last_ids(connection: Connection) -> dict[str, int]:
    """The highest id that each table has given out, though that row be gone."""
    if connection.dialect.name == "sqlite":
        query = "SELECT name, seq FROM sqlite_sequence"
    else:
        query = (
            "SELECT owner.relname, coalesce(pg_sequence_last_value(sequence.oid), 0) FROM pg_class sequence "
            "JOIN pg_depend ON objid = sequence.oid AND classid = 'pg_class'::regclass AND deptype IN ('a', 'i') "
            "JOIN pg_class owner ON owner.oid = refobjid "
            "WHERE sequence.relkind = 'S' AND pg_table_is_visible(owner.oid)"
        )
    return {row[0]: row[1] for row in connection.execute(text(query))}


def number_on_from(connection: Connection, table: Table, last_id: int) -> None:
    """New rows get ids above `last_id`, and above those in the table."""
    if (key := table.autoincrement_column) is None:
        return
    last_id = max(last_id, connection.scalar(select(func.max(key))) or 0)
    if connection.dialect.name == "sqlite":
        values = {"name": table.name, "last": last_id}
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
        connection.execute(text("INSERT INTO sqlite_sequence (name, seq) VALUES (:name, :last)"), values)
    elif last_id:
        connection.execute(select(func.setval(func.pg_get_serial_sequence(table.name, key.name), last_id)))


def lock_all(connection: Connection, names: Iterable[str]) -> None:
    """Waits out every transaction under way, and makes later ones wait. On SQLite, any writer does that already."""
    if connection.dialect.name == "sqlite":
        return
    listed = ", ".join(map(connection.dialect.identifier_preparer.quote, names))
    # We give way quickly and try again, so that waiting for a long export never holds up an alert.
    connection.execute(text("SET LOCAL lock_timeout = '200ms'"))
    for _ in range(LOCK_TRIES):
        try:
            with connection.begin_nested():
                connection.execute(text(f"LOCK TABLE {listed} IN ACCESS EXCLUSIVE MODE"))
            return
        except OperationalError as error:
            if getattr(error.orig, "sqlstate", None) not in (LOCK_NOT_AVAILABLE, DEADLOCK):
                raise
            time.sleep(0.1)
    raise Problem("The database is busy, perhaps with an export or an import. Nothing was changed. Try again.")


def _convert(table: Table, columns: list[str], rows: Sequence[Sequence[Any]], codecs: Codecs) -> list[list[Any]]:
    converted = [list(row) for row in rows]
    for place, name in enumerate(columns):
        if codec := codecs.get(table.columns[name].type.python_type):
            for row in converted:
                if row[place] is not None:
                    row[place] = codec(row[place])
    return converted
