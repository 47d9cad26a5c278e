"""The real service against the local Bot API, with a database that is thrown away afterwards."""

import asyncio
import contextlib
import secrets
import tempfile
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from pydantic import SecretStr

from bot.care.alerting import teams
from bot.care.clinic import Clinic
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.clock import MovableClock
from bot.demo import cohort, demo_routes
from bot.demo.botapi import LocalBotApi
from bot.demo.page import DemoChat, chat_router
from bot.service.runner import Service
from bot.settings import Settings

DEMO_PATIENT = {
    "name": "Demo patient",
    "phone": "+1 312 555 0100",
    "date_of_birth": "1985-04-12",
    "address": "1 Invented Road",
    "emergency_contact": "Sam (invented), a friend",
    "emergency_phone": "+1 773 555 0100",
}
PROTOCOL = "An invented example: ring within 15 minutes. After two failed attempts, talk to the doctor on call."


@dataclass(frozen=True)
class Demo:
    url: str
    service: Service


async def run_demo(own: Settings, port: int, stop: asyncio.Event) -> None:
    async with open_demo(own, port) as demo:
        print(f"Open {demo.url} in your browser.", flush=True)
        print("Everyone in it is invented, and nothing leaves this computer. Ctrl-C ends it.", flush=True)
        await demo.service.run_until(stop)


@contextlib.asynccontextmanager
async def open_demo(own: Settings, port: int) -> AsyncIterator[Demo]:
    clock = MovableClock()
    api = LocalBotApi(clock)
    async with contextlib.AsyncExitStack() as stack:
        await api.start()
        stack.push_async_callback(api.stop)
        clinic = Clinic.open(_settings(own, api, Path(stack.enter_context(tempfile.TemporaryDirectory())), port), clock)
        stack.callback(clinic.close)

        async def skip(by: timedelta) -> None:
            await asyncio.to_thread(clinic.do, cohort.carry_on, clock.now() + by)
            await asyncio.to_thread(clinic.do, demo_routes.keep_signed_in, by)
            clock.advance(by)
            await service.timetable.sweep_now()

        chats = _cast(clinic, api)
        clinic.do(cohort.invent_cohort, api)
        routes = [chat_router(api, chats, clock, skip, demo_routes.PATH), demo_routes.demo_router(clinic, chats[0])]
        service = Service(clinic, routes)
        await stack.enter_async_context(service)
        yield Demo(f"{clinic.settings.site}/demo", service)


def _settings(own: Settings, api: LocalBotApi, folder: Path, port: int) -> Settings:
    """Built from nothing, so that no real database, token or address can slip in from the environment."""
    return Settings.model_construct(
        telegram_token=SecretStr(api.token),
        telegram_api_url=api.url,
        bot_username=api.username,
        data_dir=folder,
        secret_key=SecretStr(secrets.token_urlsafe(32)),
        http_port=port,
        clinic_name="the Demo Clinic",
        country=own.country or "US",
        timezone=own.timezone,
    )


def _cast(clinic: Clinic, api: LocalBotApi) -> list[DemoChat]:
    with clinic.writing() as work:
        on_call = teams.add_contact(work, teams.find_team(work, None), "Demo nurse")
        enrolled = patients.add_patient(work, "DEMO-001", DEMO_PATIENT)
        teams.find_team(work, None).protocol = PROTOCOL
        nurse_link, patient_link = invites.invite(work, on_call).link, invites.invite(work, enrolled).link
    nurse = api.person("Demo nurse")
    nurse.open_link(nurse_link)
    return [
        DemoChat("patient", "Patient", "Invented", api.person("Demo patient"), patient_link),
        DemoChat("nurse", "On-call nurse", "Level 1, invented", nurse, nurse_link),
    ]
