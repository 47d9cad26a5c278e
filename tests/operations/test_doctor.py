import asyncio
import json
import shutil
import sqlite3
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from bot.care.alerting import alerts, teams
from bot.care.messaging.wordings import keep_wording
from bot.care.monitoring import patients, reach
from bot.clock import MovableClock
from bot.operations.backup import back_up
from bot.operations.doctor import installation
from bot.operations.doctor.examine import examine
from bot.safety.rules import AlertKind
from bot.settings import key_file
from bot.store.tables import Channel, InstalledWording, MessagePack, User
from bot.wording.form import built_in_wording
from tests.conftest import SECRET


@pytest.fixture(autouse=True)
def sound_machine(monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 51, 3))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**11))


@pytest.fixture
def clock():
    """The command reads the real clock, so the service must start from it too."""
    return MovableClock()


def said(clock, status):
    """The messages and fixes, by check."""
    found = {}
    for finding in examine(clock):
        if finding.status == status:
            found[finding.check] = f"{found.get(finding.check, '')}{finding.message} {finding.fix} "
    return found


def linked(work, name, level=1, team=None, **details):
    contact = teams.add_contact(work, teams.find_team(work, team), name, level, **details)
    contact.chat = reach.chat_for(work, 100 + contact.id)
    return contact


def test_an_empty_folder_gets_the_whole_list_and_stays_empty(bare_cli):
    result = bare_cli.run("doctor", "--json")

    report = json.loads(result.stdout)
    found = {
        status: {f["check"] for f in report["findings"] if f["status"] == status} for status in ("failure", "warning")
    }
    assert (result.exit_code, report["ready"]) == (1, False)
    assert found["failure"] == {"token", "service", "teams"}
    assert found["warning"] == {"database", "heartbeat", "links", "crisis lines", "wording", "admin", "backup"}
    assert all(finding["fix"] for finding in report["findings"] if finding["status"] != "ok")
    assert not Path("data").exists()
    assert not key_file().exists()


async def test_a_clinic_that_is_ready_gets_a_clean_bill_and_loses_it_with_time(story, cli, api, clock):
    cli.set(telegram_token=api.token, telegram_api_url=api.url, bot_username=None, country="GB")
    nurse, _ = await story.contact("Nurse"), await story.contact("Doctor", level=2)
    story.patient_link("P-1", phone="+1 555 0101")
    story.do(lambda work: alerts.start_drill(work, teams.find_team(work, None)))
    await story.settled()
    await story.press(nurse, "Acknowledge")
    # Warnings alone do not fail it.
    assert "warn" in (await asyncio.to_thread(cli, "doctor")).stdout

    cli.set(public_url="https://clinic.example.org", heartbeat_url="http://127.0.0.1:9/beat")
    with story.clinic.writing() as work:
        official = keep_wording(
            work,
            built_in_wording("qids-sr16").model_validate(
                built_in_wording("qids-sr16").model_dump() | {"source": "official"}
            ),
        )
        work.session.add(
            InstalledWording(instrument="qids-sr16", language="en", wording_id=official, installed_at=work.now)
        )
        work.session.add(User(username="ada", name="Ada", role="admin", password_hash="x", created_at=work.now))
        work.session.add(Channel(contact_id=1, kind="Webhook", url="json://127.0.0.1:9"))
    back_up(story.clinic.settings, clock, Path("clinic.backup"), "test")
    assert [found for found in await asyncio.to_thread(examine, clock) if found.status != "ok"] == []

    await story.stop()
    assert set(await asyncio.to_thread(said, clock, "failure")) == {"service"}
    clock.advance(timedelta(days=100))
    assert set(await asyncio.to_thread(said, clock, "warning")) == {"backup", "drill"}


def test_gaps_in_the_ladder_are_named(cli, clinic, clock):
    cli.set(timezone="America/Chicago")
    with clinic.writing() as work:
        linked(work, "Days", hours="mon-sat", timezone="America/Chicago")
        linked(work, "Sundays", hours="sun 01:00-10:30", timezone="America/New_York")
        linked(work, "Blocker", level=2).chat.blocked = True
        unlinked = teams.add_contact(work, teams.find_team(work, None), "Latecomer", 2)
        mailed = teams.add_contact(work, teams.add_team(work, "North ward"), "Mailbox")
        mailed.channels.append(Channel(kind="E-mail", url="json://127.0.0.1:9", failing=True))
        teams.add_team(work, "Unused")
        alerts.raise_alert(work, patients.add_patient(work, "P-1", {"team": "North ward"}), AlertKind.BLOCKED)
    clock.advance(timedelta(minutes=20))

    failures, warnings = said(clock, "failure"), said(clock, "warning")

    assert "North ward has no contact" in failures["teams"]
    assert "--team 'North ward'" in failures["teams"]
    assert "Unused" in warnings["teams"]
    assert "an alert has waited too long" in failures["backlog"]
    assert "1 alert: 1." in warnings["open alerts"]
    assert "Care team has one level" in warnings["levels"]
    assert "on call Sun 09:30 to Mon 00:00 (America/Chicago)" in warnings["hours"]
    assert "Telegram is failing for Blocker (Care team)" in warnings["contacts"]
    assert f"contact invite {unlinked.id}" in warnings["contacts"]
    assert "Mailbox (North ward) by E-mail failed" in warnings["channels"]
    assert "Care team has no working second channel" in warnings["channels"]
    assert "point at http://127.0.0.1:8080" in warnings["links"]
    assert "Nobody on Care team has acknowledged a drill" in warnings["drill"]


def test_what_patients_lack_is_named(cli, clinic, clock):
    cli.set(country="DE", crisis_lines="Call 0800 000")
    with clinic.writing() as work:
        patients.add_patient(work, "P-1", {"language": "es-mx", "country": "FR", "alternate": "ids-sr30"})
        patients.add_patient(work, "P-2", {"language": "pl", "country": "DE", "phone": "+1 555 0101"})
        patients.add_patient(work, "Gone", {"language": "it", "country": "IT"}).status = "discharged"
        work.session.add(MessagePack(language="es", messages={}, installed_at=work.now))

    warnings = said(clock, "warning")

    assert "for 1 patient: P-1." in warnings["phones"]
    assert [code for code in ("DE", "FR", "IT") if f"for {code}" in warnings["crisis lines"]] == ["FR"]
    assert [code for code in ("es", "pl", "it") if f"no pack for {code}" in warnings["languages"]] == ["pl"]
    assert "es-mx are asked qids-sr16 in English" in warnings["languages"]
    assert "ids-sr30 is asked in the built-in wording, which is not the validated text" in warnings["wording"]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("wrong", "check", "cause"),
    [
        ({"secret_key": "not the key that it was encrypted with"}, "key", "not the one"),
        ({"secret_key": None}, "key", "is gone"),
        ({"secret_key": "short"}, "settings", "32 characters"),
        ({"database_url": "mysql://clinic"}, "database", "must look like"),
        ({"database_url": "postgresql://me:hunter2@127.0.0.1:9/clinic"}, "database", "Cannot open"),
        ({"telegram_token": "hunter2", "country": "Narnia"}, "settings", "two-letter"),
        ({"telegram_token": "1:hunter2"}, "token", "cannot be reached"),
        ({"telegram_mode": "webhook"}, "settings", "needs QIDSBOT_PUBLIC_URL"),
        ({"instruments_dir": "nowhere"}, "instruments", "does not exist"),
    ],
)
def test_it_keeps_going_whatever_is_wrong(cli, wrong, check, cause):
    cli.set(**wrong)
    result = cli.run("doctor", "--json")

    findings = json.loads(result.stdout)["findings"]
    assert any(f["check"] == check and f["status"] == "failure" and cause in f["message"] for f in findings)
    assert any(f["check"] == "heartbeat" for f in findings)
    assert "hunter2" not in result.output
    assert not key_file().exists()


@pytest.mark.one_database
async def test_telegram_is_asked_about_the_token_the_name_and_the_webhook(cli, api, clock):
    cli.set(telegram_api_url=api.url, telegram_token="1:wrong")
    assert "refuses" in (await asyncio.to_thread(said, clock, "failure"))["token"]

    cli.set(telegram_token=api.token, bot_username="old_bot", telegram_mode="webhook", public_url="https://a.example")
    failures = await asyncio.to_thread(said, clock, "failure")
    assert "@old_bot" in failures["username"]
    assert "not set to https://a.example/telegram" in failures["webhook"]


@pytest.mark.one_database
def test_a_careless_key_file_and_a_full_disk_are_found(cli, clock, monkeypatch):
    key_file().parent.mkdir(parents=True)
    key_file().write_text(SECRET)
    key_file().chmod(0o644)
    cli.set(secret_key=None, data_dir=key_file().parent)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))

    warning = said(clock, "warning")["key"]

    assert f"chmod 600 {key_file()}" in warning
    assert "is in the data folder" in warning
    assert "Only 1 MB" in said(clock, "failure")["disk"]


@pytest.mark.parametrize(
    ("version", "warned"),
    [
        ((3, 40, 1), 1),
        ((3, 44, 5), 1),
        ((3, 44, 6), 0),
        ((3, 45, 9), 1),
        ((3, 50, 7), 0),
        ((3, 51, 2), 1),
        ((3, 52, 0), 0),
    ],
)
def test_sqlite_releases_with_the_race_are_warned_of(monkeypatch, version, warned):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    assert len(list(installation.sqlite_version(SimpleNamespace(file=Path("qidsbot.db"))))) == warned
