"""The product's own intake, sweeps, sender and dashboard, worked by hand on one thread so that a history repeats."""

import asyncio
import logging
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

from bot import health
from bot.care import sweeps
from bot.care.clinic import Clinic
from bot.channels.outgoing import SECOND_CHANNELS
from bot.channels.telegram import intake
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.sending import TelegramSender
from bot.channels.telegram.transport import Transport
from bot.clock import Clock
from bot.dashboard.app import create_app
from bot.delivery.sender import OutboxSender
from bot.health import Pulse
from bot.settings import Settings
from bot.store.locks import open_locks
from tests.simulation.wires import MailWire, TelegramWire

SECRET = "a secret for tests, long enough to pass"
MOST_TURNS = 500


class StoppedClock(Clock):
    moment = datetime(2027, 1, 4, 16, tzinfo=UTC)

    set_by = timedelta()

    def now(self):
        return self.moment + self.set_by

    def steady(self):
        return self.moment


class NoThreads(ThreadPoolExecutor):
    def submit(self, job, /, *arguments):
        future = Future()
        try:
            future.set_result(job(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


class NoCharts:
    async def run(self, *_):
        return b"\x89PNG"


class LoggedErrors(logging.Handler):
    def __init__(self):
        super().__init__()
        self.found = []

    def emit(self, record):
        if record.exc_info:
            self.found.append(self.format(record))


class Service(ExitStack):
    def __init__(self, database):
        super().__init__()
        self.database, self.clock, self.errors = database, StoppedClock(), LoggedErrors()
        self.telegram, self.mail = TelegramWire(self.clock), MailWire()
        self.settings = Settings(
            _env_file=None,
            secret_key=SECRET,
            telegram_token=self.telegram.api.token,
            telegram_api_url="http://127.0.0.1:9",
            bot_username=self.telegram.api.username,
            telegram_rate=0,
            country="US",
            public_url="http://dashboard.test",
        )
        self.dies_while_sending = False
        self._loop = self.enter_context(asyncio.Runner()).get_loop()
        self._loop.set_default_executor(NoThreads())
        self.enter_context(patch.object(Transport, "do_request", self.telegram.do_request))
        self.enter_context(patch.object(intake, "REPLIES_FIRST_SECONDS", 0))
        logging.getLogger().addHandler(self.errors)
        self.callback(logging.getLogger().removeHandler, self.errors)
        self._locks, self._last_updates = open_locks(database), []
        self.callback(lambda: self._locks.close())
        self._start()

    def wait_for(self, awaitable):
        return self._loop.run_until_complete(awaitable)

    def restart(self):
        """All that was in memory is lost, and Telegram sends the last updates again."""
        self._locks.close()
        self._locks = open_locks(self.database)
        self._start()
        for update in self._last_updates:
            self.telegram.api.deliver(update)

    def sweep(self):
        sweeps.sweep(self.clinic, (*sweeps.SAFETY, *sweeps.ROUTINE))

    def step_clock(self, seconds):
        """And the ten minutes for which the timetable would wait are taken as over."""
        self.clock.set_by += timedelta(seconds=seconds)
        sweeps.pull_back_safety(self.clinic)
        sweeps.pull_back_routine(self.clinic)
        self.sweep()

    def backlog(self):
        """What /healthz says of the database."""
        with self.clinic.reading() as work:
            return health.backlog(work)

    def catch_up(self):
        """Takes in every update, and sends all that can be sent."""
        self.wait_for(self._catch_up())

    def _start(self):
        self.clinic, pulse = Clinic(self.settings, self.clock, self.database), Pulse(self.clock)
        client = Telegram(self.settings)
        channels = {"telegram": TelegramSender(client, NoCharts()), SECOND_CHANNELS: self.mail}
        self._intake = intake.Intake(self.clinic, client, pulse)
        self._sender = OutboxSender(self.clinic, channels, self._locks, pulse)
        self.app = create_app(self.clinic, NoCharts())

    async def _catch_up(self):
        for _ in range(MOST_TURNS):
            if updates := self.telegram.updates():
                self._last_updates = updates
                await self._intake.take(updates)
                await self._intake.finish()
                self._sender.wake()
            already = len(self.telegram.api.sent)
            await self._sender._turn()
            if not self._sender._sending:
                return
            await asyncio.gather(*self._sender._sending.values())
            if self.dies_while_sending:
                self.dies_while_sending = False
                self.telegram.forget(self.telegram.api.sent[already:])
                self.restart()
        raise AssertionError("The sender never comes to rest.")
