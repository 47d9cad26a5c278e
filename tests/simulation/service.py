"""The product's own intake, sweeps, sender and dashboard, worked by hand on one thread so that a history repeats."""

import asyncio
import functools
import logging
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import httpx

from bot import health
from bot.care import sweeps
from bot.care.clinic import Clinic
from bot.channels.email import sending as email
from bot.channels.telegram import intake
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.sending import TelegramSender
from bot.channels.telegram.transport import Transport
from bot.channels.twilio import refusals
from bot.channels.twilio.client import signature
from bot.channels.twilio.intake import TextIntake
from bot.channels.twilio.webhooks import twilio_router
from bot.channels.web import routes
from bot.channels.web.updates import LiveUpdates
from bot.clock import Clock
from bot.dashboard.app import create_app
from bot.delivery import results
from bot.delivery.sender import OutboxSender
from bot.health import Pulse
from bot.settings import Settings
from bot.store.locks import open_locks
from tests.simulation.carriers import MailServer, TwilioWire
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


async def on_this_thread(job, *arguments):
    return job(*arguments)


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
        self.twilio, self.smtp = TwilioWire(self.clock, self.mail.tried), MailServer(self.mail)
        self.settings = Settings(
            _env_file=None,
            secret_key=SECRET,
            telegram_token=self.telegram.api.token,
            telegram_api_url="http://127.0.0.1:9",
            bot_username=self.telegram.api.username,
            telegram_rate=0,
            country="US",
            public_url="http://dashboard.test",
            smtp_url="smtp://127.0.0.1:9",
            email_from="check-ins@clinic.invalid",
            twilio_api_url="http://127.0.0.1:9",
            twilio_account_sid=self.twilio.api.account_sid,
            twilio_auth_token=self.twilio.api.auth_token,
            twilio_from=self.twilio.api.number,
        )
        self.dies_while_sending = False
        self._loop = self.enter_context(asyncio.Runner()).get_loop()
        self._loop.set_default_executor(NoThreads())
        self.enter_context(patch.object(Transport, "do_request", self.telegram.do_request))
        self.enter_context(patch.object(intake, "REPLIES_FIRST_SECONDS", 0))
        self.enter_context(patch.object(email, "connect", self.smtp.connect))
        self.enter_context(patch.object(routes, "run_in_threadpool", on_this_thread))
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

    async def answer(self, request):
        response = await httpx.ASGITransport(self.app).handle_async_request(request)
        await response.aread()
        response.request = request
        return response

    def post_as_twilio(self, url, fields):
        signed = {"X-Twilio-Signature": signature(self.settings, url, fields.items())}
        return self.wait_for(self.answer(httpx.Request("POST", url, data=fields, headers=signed)))

    def report(self, sent):
        """What became of a text or a call."""
        self.clinic.do(results.record, refusals.result_for(sent.sid, sent.status, getattr(sent, "error_code", None)))

    def catch_up(self):
        """Takes in every update, and sends all that can be sent."""
        self.wait_for(self._catch_up())

    def _start(self):
        self.clinic, pulse = Clinic(self.settings, self.clock, self.database), Pulse(self.clock)
        client = Telegram(self.settings)
        channels = {"telegram": TelegramSender(client, NoCharts()), "apprise": self.mail}
        channels |= dict.fromkeys(("sms", "call"), self.twilio.sender(self.settings))
        channels["email"] = email.EmailSender(self.settings, self.clock)
        self.texts = TextIntake(self.clinic, pulse)
        self._intake = intake.Intake(self.clinic, client, pulse)
        self._sender = OutboxSender(self.clinic, channels, self._locks, pulse)
        self.__dict__.pop("app", None)

    @functools.cached_property
    def app(self):
        """Built when first needed, since that is slow."""
        chat = routes.web_chat_router(self.clinic, LiveUpdates(self.clinic), Pulse(self.clock))
        return create_app(self.clinic, NoCharts(), [chat, twilio_router(self.clinic, self.texts, results.record)])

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
                if not self.twilio.unreported:
                    return
                while self.twilio.unreported:
                    self.report(self.twilio.unreported.pop(0))
                self._sender.wake()
                continue
            await asyncio.gather(*self._sender._sending.values())
            if self.dies_while_sending:
                self.dies_while_sending = False
                self.telegram.forget(self.telegram.api.sent[already:])
                self.restart()
        raise AssertionError("The sender never comes to rest.")
