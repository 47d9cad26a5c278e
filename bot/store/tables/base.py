from datetime import datetime
from typing import Annotated, Any, ClassVar

from sqlalchemy import JSON, ForeignKey, MetaData, Text
from sqlalchemy.orm import DeclarativeBase, MappedColumn, mapped_column

from bot.store.columns import RowId, UtcTime

Id = Annotated[int, mapped_column(RowId, primary_key=True)]

# Old buttons and links name rows by id, so the id of a deleted row must never come back.
NO_ID_REUSE = {"sqlite_autoincrement": True}


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        datetime: UtcTime,
        dict[str, int]: JSON,
        dict[str, str]: JSON,
        dict[str, Any]: JSON,
        list[int]: JSON,
        list[str]: JSON,
    }


def part_of(column: str, **options: Any) -> MappedColumn[Any]:
    """A link to the row that this one is deleted with."""
    return mapped_column(RowId, ForeignKey(column, ondelete="CASCADE"), **options)


def link_to(column: str, **options: Any) -> MappedColumn[Any]:
    return mapped_column(RowId, ForeignKey(column), **options)
