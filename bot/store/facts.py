"""Single values that all processes share."""

from sqlalchemy.orm import Session

from bot.store.tables import Fact


def get_fact(session: Session, name: str) -> str | None:
    fact = session.get(Fact, name)
    return fact.value if fact else None


def set_fact(session: Session, name: str, value: str) -> None:
    session.merge(Fact(name=name, value=value))
