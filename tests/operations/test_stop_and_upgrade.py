import asyncio
import signal
import sqlite3
import stat
import sys
from contextlib import closing

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from bot.care.alerting import alerts
from bot.care.messaging import outbox
from bot.clock import MovableClock
from bot.safety.rules import AlertKind
from bot.store.tables import Outgoing
from bot.store.upgrade import known_revisions, stored_revision, upgrade
from tests.operations.clinics import NEXT_REVISION, contents, fill, later_release
from tests.support.story import Story

pytestmark = pytest.mark.both_databases


@pytest.fixture
def clock():
    """The real time, as a process has it."""
    return MovableClock()


async def test_sigterm_sends_what_is_queued_and_exits_with_0(qidsbot, clinic, api):
    story, clinic.settings.bot_username = Story(clinic, api), api.username
    environment = qidsbot.environment(telegram_token=api.token, telegram_api_url=api.url, http_port=0)
    serve = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "bot", "serve", env=environment, stderr=asyncio.subprocess.PIPE
    )
    try:
        nurse = api.person("Nurse")
        nurse.open_link(story.contact_link("Nurse"))
        await story.until(lambda: nurse.messages, "the service to start", seconds=120)
        story.patient_link("P-1")
        # Telegram is slow to answer, so the signal comes with one send in flight and two behind it.
        api.hold(nurse.id, 0.4)
        with clinic.writing() as work:
            for number in (1, 2):
                outbox.to_chat(work, 1, {"text": f"Reply {number}"})
        story.act("P-1", alerts.raise_alert, AlertKind.BLOCKED)
        await story.until(lambda: len(nurse.messages) > 1)

        serve.send_signal(signal.SIGTERM)
        _, log = await asyncio.wait_for(serve.communicate(), 60)
    finally:
        if serve.returncode is None:
            serve.kill()

    assert serve.returncode == 0, log
    assert b"Traceback" not in log
    replies = [message.text for message in nurse.messages[1:] if "Alert for P-1" not in message.text]
    assert replies == ["Reply 1", "Reply 2"] and len(nurse.messages) == 4
    assert story.count(Outgoing) == 0


def test_an_upgrade_keeps_every_row_and_backs_sqlite_up_first(clinic, tmp_path):
    clinic.do(fill)
    before, database = contents(clinic, but=()), clinic.database

    with pytest.raises(DBAPIError, match="no_such_table"):
        upgrade(database, later_release(tmp_path / "broken", failing=True))
    assert stored_revision(database) == known_revisions()[-1]
    upgrade(database, later_release(tmp_path / "later"))

    assert stored_revision(database) == NEXT_REVISION
    assert contents(clinic, but=()) == before
    if database.file:
        (copy,) = database.file.parent.glob("*.bak")
        assert stat.S_IMODE(copy.stat().st_mode) == 0o600
        with closing(sqlite3.connect(copy)) as old:
            assert old.execute("SELECT * FROM alembic_version").fetchall() == [(known_revisions()[-1],)]
            assert old.execute("SELECT count(*) FROM alerts").fetchall() == [(len(before["alerts"]),)]


def test_a_database_from_a_newer_release_is_refused_and_left_alone(qidsbot, cli, clinic):
    with clinic.writing() as work:
        work.session.execute(text("UPDATE alembic_version SET version_num = '9999'"))

    message = qidsbot.fails("serve", telegram_token="1:token", http_port=0)

    assert "from a newer release" in message
    assert len(message.splitlines()) == 1
    assert "from a newer release" in cli.fails("backup", "clinic.backup")
    assert "from a newer release" in cli.run("doctor").stdout
    assert stored_revision(clinic.database) == "9999"
