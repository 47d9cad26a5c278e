"""What a restore would undo, in words for the person about to do it."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from bot.errors import Problem
from bot.operations import tables
from bot.operations.opening import open_as_it_is
from bot.operations.words import count, some
from bot.settings import Settings
from bot.store.columns import Unreadable
from bot.store.database import Database
from bot.store.tables import Alert, AlertStatus, CheckIn, CheckInStatus, Contact, Patient, PatientStatus, User


@dataclass(frozen=True)
class Changes:
    replaces_data: bool
    warnings: list[str]
    dropped_alerts: set[int]
    """Those that are unresolved, and that the backup lacks or has as resolved."""


def holds_data(live: Session) -> bool:
    return any(live.scalar(select(exists().select_from(table))) for table in (Patient, Contact, User, Alert))


def dropped_alerts(live: Session, backup: Session) -> set[int]:
    return set(_only_in(live, backup, Alert, Alert.status != AlertStatus.RESOLVED))


def preview(settings: Settings, staged: Database) -> Changes:
    try:
        database = open_as_it_is(settings)
    except Problem as problem:
        raise Problem(
            f"{str(problem).rstrip('.')}. To restore without that database, stop the service and give it an empty one: "
            "move qidsbot.db and its -wal and -shm files aside, or set QIDSBOT_DATABASE_URL."
        ) from None
    if database is None:
        return Changes(False, [], set())
    with closing(database), database.reading() as live, staged.reading() as backup:
        # One that has never had a patient has erased none.
        used = holds_data(live) or bool(tables.last_ids(live.connection()).get("patients"))
        dropped = dropped_alerts(live, backup)
        return Changes(used, [*_losses(live, backup, dropped), *_returns(live, backup)] if used else [], dropped)


def _losses(live: Session, backup: Session, dropped: set[int]) -> Iterator[str]:
    alerts = select(Alert.status, Patient.reference).outerjoin(Patient)
    for alert_id in sorted(dropped):
        status, reference = live.execute(alerts.where(Alert.id == alert_id)).one()
        about = f"for {reference}" if reference else "(a drill)"
        yield f"Alert {alert_id} {about} is {status} and will be DROPPED. Nobody will be chased: tell the team."
    if resolved := set(_only_in(live, backup, Alert)) - dropped:
        yield f"{count(len(resolved), 'resolved alert')} will be dropped."
    if newer := list(_only_in(live, backup, Patient)):
        yield f"{count(len(newer), 'patient')} enrolled since will be dropped: {_references(live, newer)}."
    if completed := sum(1 for _ in _only_in(live, backup, CheckIn, CheckIn.status == CheckInStatus.COMPLETE)):
        yield f"{count(completed, 'check-in')} completed since will be dropped."
    if linked := list(_only_in(live, backup, Contact, Contact.chat_id.is_not(None))):
        yield f"{count(len(linked), 'contact')} linked since will get no more alerts: {_names(live, Contact, linked)}."


def _returns(live: Session, backup: Session) -> Iterator[str]:
    if erased := list(_only_in(backup, live, Patient)):
        who = _references(backup, erased, None)
        yield f"{count(len(erased), 'erased patient')} will come back. Erase again: {who}."
    if left := sorted(set(_only_in(backup, live, Patient, Patient.status == PatientStatus.ACTIVE)) - set(erased)):
        who = _references(backup, left, None)
        yield f"{count(len(left), 'patient')} who paused, stopped or left since will be prompted again: {who}."
    if reopened := list(_only_in(backup, live, Alert, Alert.status != AlertStatus.RESOLVED)):
        yield f"{count(len(reopened), 'alert')} resolved since will page the team again."
    if removed := list(_only_in(backup, live, Contact, Contact.removed_at.is_(None))):
        yield f"{count(len(removed), 'removed contact')} will get alerts again: {_names(backup, Contact, removed)}."
    if disabled := list(_only_in(backup, live, User, User.disabled_at.is_(None))):
        yield f"{count(len(disabled), 'disabled account')} will work again: {_names(backup, User, disabled)}."


def _only_in(one: Session, other: Session, table: Any, *where: ColumnElement[bool]) -> Iterator[int]:
    """The ids that meet the condition in one database and not in the other."""
    query = select(table.id).where(*where).order_by(table.id)
    for rows in tables.in_batches(one.connection(), query):
        theirs = set(other.scalars(query.where(table.id.between(rows[0].id, rows[-1].id))))
        yield from (row.id for row in rows if row.id not in theirs)


def _references(session: Session, ids: Sequence[int], most: int | None = 10) -> str:
    query = select(Patient.reference)
    return some([session.scalars(query.where(Patient.id == one)).one() for one in ids[:most]], len(ids))


def _names(session: Session, table: Any, ids: Sequence[int]) -> str:
    # The live database may be the damaged one, and its names unreadable.
    try:
        return ", ".join(session.scalars(select(table.name).where(table.id.in_(ids)).order_by(table.id)))
    except Unreadable:
        return f"ids {', '.join(map(str, ids))}"
