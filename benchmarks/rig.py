"""Real processes against the local Bot API."""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator, Callable
from datetime import time, timedelta
from typing import Any

from pydantic import SecretStr

from bot.care.alerting import teams
from bot.care.clinic import Clinic, Work
from bot.care.messaging import web_passes
from bot.care.monitoring import reach
from bot.clock import Clock
from bot.demo.botapi import LocalBotApi, Person
from bot.instruments import DEFAULT_INSTRUMENT
from bot.settings import Settings
from bot.store.tables import Chat, PassKind, Patient, PatientStatus, Way
from tests.support.processes import Replica, replicas

SECRET = "a secret for benchmarks, long enough"
LATENCY = 0.05
NOT_SOON = timedelta(days=5)


@contextlib.asynccontextmanager
async def bot_api() -> AsyncIterator[LocalBotApi]:
    api = LocalBotApi(Clock())
    api.latency = LATENCY
    await api.start()
    try:
        yield api
    finally:
        await api.stop()


def open_clinic(url: str) -> contextlib.closing[Clinic]:
    return contextlib.closing(
        Clinic.open(Settings.model_construct(database_url=SecretStr(url), secret_key=SecretStr(SECRET)))
    )


def acquaint(api: LocalBotApi, count: int) -> list[Person]:
    """People who have started the bot before."""
    people = [api.person("Invented") for _ in range(count)]
    for person in people:
        person.unblock(quietly=True)
    return people


def enrol(clinic: Clinic, people: list[Person], due_in: timedelta = NOT_SOON) -> None:
    with clinic.writing() as work:
        for person in people:
            _add_patient(work, Chat(lookup=reach.lookup(work, person.id), address=person.id), due_in)


def enrol_on_the_web(clinic: Clinic, count: int) -> list[str]:
    """Returns the codes of their links."""
    codes = [web_passes.new_code() for _ in range(count)]
    with clinic.writing() as work:
        for code in codes:
            patient = _add_patient(work, reach.chat_for(work, web_passes.new_code(), Way.WEB), NOT_SOON)
            patient.channel = Way.WEB
            work.session.flush()
            web_passes.grant(work, patient, PassKind.LINK, code)
    return codes


def _add_patient(work: Work, chat: Chat, due_in: timedelta) -> Patient:
    patient = Patient(reference=f"B-{chat.address}-{work.now:%M%S%f}", team_id=1, status=PatientStatus.ACTIVE)
    patient.chat, patient.enrolled_at, patient.consented_at = chat, work.now, work.now
    patient.instrument, patient.timezone, patient.day, patient.time_of_day = DEFAULT_INSTRUMENT, "UTC", 0, time(9)
    patient.next_due_at = work.now + due_in
    work.session.add(patient)
    return patient


def add_nurse(clinic: Clinic, nurse: Person) -> None:
    with clinic.writing() as work:
        contact = teams.add_contact(work, teams.find_team(work, None), "Invented nurse")
        teams.link_contact(work, contact, reach.chat_for(work, nurse.id))


async def until(condition: Callable[[], object], seconds: float = 60, every: float = 0.05) -> None:
    async with asyncio.timeout(seconds):
        while not condition():
            await asyncio.sleep(every)


@contextlib.asynccontextmanager
async def serving(api: LocalBotApi, url: str, count: int = 1, **settings: Any) -> AsyncIterator[list[Replica]]:
    usual = {"telegram_rate": 0, "log_level": "ERROR", "secret_key": SECRET, "database_url": url}
    with tempfile.TemporaryDirectory() as folder:
        async with replicas(count, api, folder, data_dir=folder, **usual | settings) as running:
            yield running
