"""Run by `bot.store.upgrade`, and by `alembic revision --autogenerate` against the configured database."""

from typing import Any, Literal

from alembic import context
from sqlalchemy import Connection, TypeDecorator

from bot.settings import load_settings
from bot.store.database import Database
from bot.store.keys import Keys
from bot.store.tables import Base


def plain_type(kind: str, item: Any, _: object) -> str | Literal[False]:
    """A released migration must not change when our column types do."""
    return f"sa.{item.impl_instance!r}" if kind == "type" and isinstance(item, TypeDecorator) else False


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=Base.metadata, render_as_batch=True, render_item=plain_type)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    settings = load_settings()
    with Database(settings.database, Keys(settings.secret())).engine.connect() as opened:
        run(opened)
