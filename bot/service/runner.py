"""Starts the listener, the sweeps, the sender and the web server, and stops them in a safe order."""

import asyncio
import contextlib
import logging
from collections.abc import Sequence
from typing import Self

from fastapi import APIRouter
from telegram.error import TelegramError

from bot.background import Background
from bot.care.clinic import Clinic
from bot.channels.apprise.sending import AppriseSender
from bot.channels.outgoing import SECOND_CHANNELS, ChannelSender
from bot.channels.telegram import channel as telegram_channel
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.intake import Intake
from bot.channels.telegram.listener import Listener
from bot.channels.telegram.refusals import NotTelegram
from bot.channels.telegram.sending import TelegramSender
from bot.channels.telegram.webhook import webhook_router
from bot.dashboard.app import create_app
from bot.delivery.sender import OutboxSender
from bot.health import Pulse
from bot.service.monitoring import monitoring_router
from bot.service.timetable import Timetable
from bot.service.web import WebServer
from bot.store.database import UNAVAILABLE
from bot.store.locks import open_locks

log = logging.getLogger(__name__)

DRAIN_SECONDS = 10
FROZEN_AFTER_SECONDS = 45


class Service:
    def __init__(self, clinic: Clinic, extra_routes: Sequence[APIRouter] = ()) -> None:
        self.clinic, self.pulse = clinic, Pulse(clinic.clock)
        self.timetable = Timetable(clinic, self.pulse)
        self._telegram, self._extra_routes = Telegram(clinic.settings), extra_routes
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException:
            await self._stack.aclose()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run_until(self, stop: asyncio.Event) -> None:
        """Raises if a part ends by itself, as the listener does on a wrong token."""
        stopping = asyncio.create_task(stop.wait())
        done, _ = await asyncio.wait([stopping, self._listening, self._sending], return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        for task in done:
            task.result()

    async def _start(self) -> None:
        """Each step registers its own undoing, so things stop in reverse: what comes in first, the sender last."""
        clinic, stack, loop = self.clinic, self._stack, asyncio.get_running_loop()
        # Now, so that a faulty file of phrases stops the start and not a patient's message.
        _ = clinic.phrases
        with clinic.reading() as work:
            telegram_channel.require_same_bot(work)
        telegram = await stack.enter_async_context(self._telegram)
        # Apart, so that a chart for a patient never waits behind a report or an import.
        charts, heavy_work = Background(), Background()
        locks = open_locks(clinic.database, FROZEN_AFTER_SECONDS)
        for part in (charts, heavy_work, locks):
            stack.callback(part.close)

        intake = Intake(clinic, telegram, self.pulse)
        routes = [monitoring_router(clinic, self.pulse), *self._extra_routes]
        if clinic.settings.telegram_mode == "webhook":
            routes.append(webhook_router(clinic, intake))
        web = WebServer(clinic.settings, create_app(clinic, heavy_work, routes))
        stack.callback(web.close)

        apprise = stack.enter_context(contextlib.closing(AppriseSender(clinic.settings.proxy_url)))
        channels: dict[str, ChannelSender] = {
            telegram_channel.NAME: TelegramSender(telegram, charts),
            SECOND_CHANNELS: apprise,
        }
        sender = OutboxSender(clinic, channels, locks, self.pulse)
        clinic.on_queued = lambda: loop.is_closed() or loop.call_soon_threadsafe(sender.wake)
        self._sending = asyncio.create_task(sender.run())
        stack.push_async_callback(self._drain, sender)
        stack.push_async_callback(intake.finish)

        # These do not wait for Telegram: with it down, alerts still climb and go out by the second channels.
        await stack.enter_async_context(self.timetable)
        await stack.enter_async_context(web)
        self._listening = asyncio.create_task(self._listen(Listener(clinic, telegram, intake, locks, self.pulse)))
        stack.push_async_callback(_cancel, self._listening)

    async def _listen(self, listener: Listener) -> None:
        waiting, site = False, self.clinic.settings.site
        while True:
            try:
                username = await self._telegram.username()
                await asyncio.to_thread(self.clinic.do, telegram_channel.remember_username, username)
                break
            except (TelegramError, *UNAVAILABLE) as error:
                if not waiting:
                    what = "Telegram" if isinstance(error, TelegramError) else "The database"
                    log.warning("%s cannot be reached. Waiting for it. The dashboard is at %s", what, site)
                    if isinstance(error, NotTelegram):
                        log.warning(error.message)
                waiting = True
                await asyncio.sleep(1)
        log.info("Running as @%s on %s. The dashboard is at %s", username, self.clinic.database.describe(), site)
        await listener.run()

    async def _drain(self, sender: OutboxSender) -> None:
        sender.drain()
        await asyncio.wait([self._sending], timeout=DRAIN_SECONDS)
        await _cancel(self._sending)


async def _cancel(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
