"""Checks on the service, and on those who look after it."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from sqlalchemy import exists, select

from bot import health
from bot.care.clinic import Work
from bot.channels.telegram import channel
from bot.operations.backup import LAST_BACKUP
from bot.operations.doctor.finding import Finding, failure, ok, warning
from bot.operations.sender_locks import someone_is_serving
from bot.operations.words import count, some
from bot.store.facts import get_fact
from bot.store.tables import Alert, AlertStatus, Role, User

BACKUP_STALE = timedelta(days=2)


def service(work: Work) -> Iterator[Finding]:
    # Its word stays fresh for a while after it dies, and its lock stays taken while it is frozen.
    if health.service_is_running(work) and someone_is_serving(work.clinic.database):
        yield ok("service", "`qidsbot serve` is running.")
    else:
        message = "The service is not running, so nobody is prompted and no alert goes out."
        yield failure("service", message, "Start `qidsbot serve`, under systemd or Docker so that it comes back.")


def same_bot(work: Work) -> Iterator[Finding]:
    if work.settings.on_telegram and (linked_to := channel.other_bot(work)):
        yield failure("bot", channel.WRONG_BOT.format(linked_to), channel.WRONG_BOT_FIX)


def backlog(work: Work) -> Iterator[Finding]:
    fix = "See that the service runs and can reach each channel. Its log says what is failing."
    found = [failure("backlog", problem, fix) for problem in health.backlog(work)]
    yield from found or [ok("backlog", "No alert or reply is overdue.")]
    waiting = work.session.scalars(select(Alert.id).where(Alert.status == AlertStatus.OPEN).order_by(Alert.id)).all()
    if waiting:
        message = (
            f"Nobody has acknowledged {count(len(waiting), 'alert')}: {some([*map(str, waiting[:10])], len(waiting))}."
        )
        yield warning("open alerts", message, "Tell the care team now. `qidsbot alert show ID` says who was paged.")


def admin(work: Work) -> Iterator[Finding]:
    if work.session.scalar(select(exists().where(User.role == Role.ADMIN, User.disabled_at.is_(None)))):
        yield ok("admin", "The dashboard has an admin account.")
    else:
        yield warning("admin", "The dashboard has no admin account.", "Run `qidsbot user add NAME --role admin`.")


def last_backup(work: Work) -> Iterator[Finding]:
    last = get_fact(work.session, LAST_BACKUP)
    fix = "Run `qidsbot backup FILE` every day, and keep the files on another machine."
    if last is None:
        yield warning("backup", "No backup has been made with this key.", fix)
    elif (age := work.now - datetime.fromisoformat(last)) > BACKUP_STALE:
        yield warning("backup", f"The last backup is {age.days} days old.", fix)
    else:
        yield ok("backup", f"The last backup was made on {datetime.fromisoformat(last):%Y-%m-%d at %H:%M} UTC.")
