"""Column types that behave alike on SQLite and PostgreSQL."""

import json
from datetime import UTC, datetime
from typing import Any, cast

from cryptography.exceptions import InvalidTag
from pydantic import TypeAdapter
from sqlalchemy import JSON, BigInteger, DateTime, Dialect, Integer, LargeBinary, TypeDecorator

from bot.store.keys import Keys

# SQLite numbers rows by itself only in an INTEGER key, which there has 64 bits anyway.
RowId = BigInteger().with_variant(Integer(), "sqlite")


class UtcTime(TypeDecorator[datetime]):
    """SQLite would drop a time zone without converting."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        if value.tzinfo is None:
            raise ValueError("a stored time needs a time zone")
        return value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class Typed(TypeDecorator[Any]):
    """A dataclass, or one of several, kept as JSON."""

    impl = JSON(none_as_null=True)
    cache_ok = True

    def __init__(self, kind: Any) -> None:
        super().__init__()
        self.kind, self._adapter = kind, TypeAdapter(kind)

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        return None if value is None else self._adapter.dump_python(value, mode="json")

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        return None if value is None else self._adapter.validate_python(value)


class Unreadable(Exception):
    """A stored value is damaged, or was sealed with another key."""


class Encrypted(TypeDecorator[Any]):
    """Any JSON value, sealed with the keys of the engine it passes through."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> bytes | None:
        return None if value is None else _keys(dialect).seal(json.dumps(value).encode())

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> Any:
        try:
            return None if value is None else json.loads(_keys(dialect).unseal(value))
        except (InvalidTag, ValueError):
            raise Unreadable from None


def attach_keys(dialect: Dialect, keys: Keys) -> None:
    # The dialect is the only part of its engine that a column type is handed.
    vars(dialect)["qidsbot_keys"] = keys


def _keys(dialect: Dialect) -> Keys:
    return cast(Keys, vars(dialect)["qidsbot_keys"])
