"""Patients check in while processes are killed, Telegram refuses, the clock steps and the database goes away."""

import asyncio
import contextlib
import itertools
import random
import signal
import sqlite3
import subprocess
import time
from collections import Counter

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from bot.care.alerting import teams
from bot.care.clinic import Clinic
from bot.care.messaging import invites
from bot.care.messaging.wordings import phrasebook
from bot.care.monitoring import patients
from bot.clock import Clock
from bot.demo.botapi import LocalBotApi
from bot.demo.botapi.faults import FILTER_PAGES
from bot.settings import Settings
from bot.store.tables import Alert, CheckIn, Outgoing, PatientMessage
from tests.faults.forking import ForkedReplica
from tests.faults.people import PATIENCE, PHRASE, Life, deal_with, next_message
from tests.support.balancer import Balancer
from tests.support.by_hand import total_by_hand
from tests.support.processes import free_port
from tests.support.stepped_clock import SteppedClock
from tests.support.story import SETTLED

SECRET = "a secret for the storm, long enough"
NAME, PHONE = "Quentin Xylophone", "555-867-5309"
AT_ONCE = 20
"""Patients. As each finishes another is enrolled, until the last kill."""
MOST_WITH_THE_NURSE = 6
"""Kills wait while there are more. A process that lives for a moment sends one chat a message or two."""
MOST_TROUBLES = 50
REFUSALS = (
    (403, "Forbidden: bot was blocked by the user"),
    (400, "Bad Request: not enough rights to send text messages to the chat"),
    (400, "Bad Request: chat not found"),
    (400, "Bad Request: CHAT_WRITE_FORBIDDEN"),
)


class Storm:
    def __init__(self, folder, postgres=None, webhook=False, kills=5, seed=1):
        self.folder, self.postgres, self.webhook, self.kills, self.seed = folder, postgres, webhook, kills, seed
        self.url = postgres.url(postgres.create()) if postgres else f"sqlite:///{folder}/storm.db"
        self.api, self.clock, self.figures = LocalBotApi(Clock()), SteppedClock(folder), Counter()
        self.chance, self.lives, self.with_the_nurse = random.Random(seed), [], 0
        # Our own use of the database keeps clear of its crash.
        self.database_is_up = asyncio.Lock()

    async def run(self):
        """Returns the figures, or fails on the first thing that was lost."""
        async with contextlib.AsyncExitStack() as stack:
            await self.api.start()
            stack.push_async_callback(self.api.stop)
            ours = Settings(_env_file=None, database_url=self.url, secret_key=SECRET, bot_username=self.api.username)
            self.clinic = stack.enter_context(contextlib.closing(Clinic.open(ours)))
            await self._weather_it(await self._start_replicas(stack))
            self._check_answers()
            self._check_alerts()
            self._check_secrets()
        return self.figures

    async def _start_replicas(self, stack):
        ports = [free_port() for _ in range(2 if self.postgres else 1)]
        balancer = await stack.enter_async_context(Balancer(ports))
        log = stack.enter_context((self.folder / "serve.log").open("ab"))
        settings = {"database_url": self.url, "secret_key": SECRET, "country": "US", "log_level": "DEBUG"}
        settings |= {"telegram_token": self.api.token, "telegram_api_url": self.api.url, "telegram_rate": 0}
        settings |= {"telegram_mode": "webhook", "public_url": balancer.url} if self.webhook else {}
        running = (ForkedReplica(self.folder, log, self.clock.variables, http_port=port, **settings) for port in ports)
        return [await stack.enter_async_context(replica) for replica in running]

    async def _weather_it(self, running):
        self.nurse = self.api.person("Nurse")
        link = await self._invite(lambda work: teams.add_contact(work, teams.find_team(work, None), "Nurse"))
        self.nurse.open_link(link)
        await next_message(self.nurse, lambda message: True)
        async with asyncio.TaskGroup() as group:
            for _ in range(AT_ONCE):
                group.create_task(self._one_patient_after_another())
            await self._rage(running)
        async with asyncio.timeout(PATIENCE):
            while self._has_work():
                await asyncio.sleep(0.1)
        self.figures["429s"] = sum(refusal.code == 429 for refusal in self.api.refusals)
        self.figures["refusals"] = sum((each.code, each.description) in REFUSALS for each in self.api.refusals)

    async def _one_patient_after_another(self):
        while self.figures["kills"] < self.kills:
            number = len(self.lives)
            life = Life(f"S-{number:05}", self.api.person(NAME), random.Random(f"{self.seed}/{number}"))
            self.lives.append(life)
            link = await self._invite(patients.add_patient, life.reference, SETTLED | {"name": NAME, "phone": PHONE})
            await life.check_in(link, self.api, self.figures)
            if life.risk:
                self.with_the_nurse += 1
                await deal_with(self.nurse, life)
                self.with_the_nurse -= 1

    async def _invite(self, add, *details):
        async with self.database_is_up:
            return await asyncio.to_thread(self.clinic.do, lambda work: invites.invite(work, add(work, *details)).link)

    async def _rage(self, running):
        """Troubles come one at a time, and the kills go on through them."""
        kinds = (self._outage, self._refusals, self._clock_step, self._filter_page, self._too_many_requests)
        coming, every = itertools.cycle(kinds), max(1, self.kills // MOST_TROUBLES)
        trouble = asyncio.create_task(asyncio.sleep(0))
        for kill in range(self.kills):
            if kill % every == 0:
                await trouble
            await self._until_busy()
            if kill % every == 0:
                trouble = asyncio.create_task(next(coming)())
            victim = self.chance.choice(running)
            assert await victim.stop(signal.SIGKILL) == -signal.SIGKILL, "serve exited by itself"
            self.figures["kills"] += 1
            await victim.start()
            if kill == self.kills // 2:
                async with self.database_is_up:
                    await asyncio.to_thread(self.postgres.crash_and_restart if self.postgres else self._lock_sqlite)
                self.figures["database failures"] += 1
        await trouble

    async def _until_busy(self):
        """The service has sent something since the last kill, and has more in hand."""

        def shown():
            return sum(len(life.person.history) for life in self.lives)

        before = shown()
        async with asyncio.timeout(PATIENCE):
            while shown() == before or self.with_the_nurse > MOST_WITH_THE_NURSE:
                await asyncio.sleep(0.01)
            await asyncio.sleep(self.chance.uniform(0, 0.25))
            while not self._has_work():
                await asyncio.sleep(0.01)

    def _has_work(self):
        if self.api.pending:
            return True
        with self.clinic.reading() as work:
            return work.session.scalar(select(func.count(Outgoing.id)))

    async def _outage(self):
        self.api.down = True
        await asyncio.sleep(self.chance.uniform(0.5, 2))
        self.api.down = False
        self.figures["outages"] += 1

    async def _filter_page(self):
        self.api.filter_page = list(FILTER_PAGES.values())[self.figures["filter pages"] % len(FILTER_PAGES)]
        await asyncio.sleep(self.chance.uniform(0.5, 2))
        self.api.filter_page = None
        self.figures["filter pages"] += 1

    async def _refusals(self):
        """Of the nurse's chat. A patient's that refuses is rightly left until their next prompt."""
        self.api.fail_next("sendMessage", *self.chance.choice(REFUSALS), chat=self.nurse)

    async def _too_many_requests(self):
        for method in ("sendMessage", "editMessageText"):
            times = self.chance.randint(1, 5)
            self.api.fail_next(method, 429, "Too Many Requests: retry after 1", times=times, retry_after=1)

    async def _clock_step(self):
        """Back and forward in turn. With a day between the two, open check-ins would rightly expire."""
        self.figures["clock steps"] += 1
        self.clock.set_off_by(hours=self.chance.uniform(1, 10) * (-1) ** self.figures["clock steps"])

    def _lock_sqlite(self):
        """It has no server to restart. The nearest thing is another program that holds it."""
        with contextlib.closing(sqlite3.connect(self.clinic.database.file, timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            time.sleep(1.5)

    def _check_answers(self):
        with self.clinic.reading() as work:
            query = select(CheckIn).options(selectinload(CheckIn.amendments), selectinload(CheckIn.patient))
            stored = sorted(work.session.scalars(query), key=lambda checkin: checkin.patient.reference)
            messages = work.session.scalars(select(PatientMessage).order_by(PatientMessage.id)).all()
        for life, checkin in zip(self.lives, stored, strict=True):
            total = total_by_hand("qids-sr16", life.said)
            assert (checkin.patient.reference, checkin.answers, checkin.total) == (life.reference, life.said, total)
            assert (checkin.turn, len(checkin.amendments)) == (life.moves, life.changes), "a tap counted twice"
            assert any(f"{total} out of 27" in message.text for message in life.person.history)
            assert [message.text for message in messages if message.patient_id == checkin.patient_id] == life.wrote
            self.figures.update({"patients": 1, "answers": len(life.said)})

    def _check_alerts(self):
        """That each reached the nurse, with the patient's words, `deal_with` has seen already."""
        with self.clinic.reading() as work:
            alerts = work.session.scalars(select(Alert).where(Alert.kind == "risk"))
            support = phrasebook(work, "en").say("support.risk")
            raised = [(alert.patient.reference, alert.answer, alert.outcome) for alert in alerts]
        at_risk = [life for life in self.lives if life.risk]
        assert at_risk and sorted(raised) == [(life.reference, life.risk, "spoke") for life in at_risk]
        for life in at_risk:
            assert any(support in message.html and "988" in message.text for message in life.person.history)
            self.figures.update({"alerts": 1, "messages in incidents": len(life.wrote)})

    def _check_secrets(self):
        planted = [NAME.split()[1], PHONE, PHRASE, self.api.token.partition(":")[2], self.lives[0].person.id]
        places = [self.folder, *([self.postgres.server.pgdata] if self.postgres else [])]

        def found(*texts):
            # By another process: closing a SQLite file here would drop this one's locks on it.
            patterns = [word for text in texts for word in ("-e", str(text))]
            return subprocess.run(
                ["grep", "-rlFs", "-D", "skip", *patterns, *places], capture_output=True, text=True
            ).stdout

        assert found(self.lives[0].reference) and "serve.log" in found("Listening to Telegram"), "we are not looking"
        assert found(*planted) == ""
        assert "Traceback" not in (log := (self.folder / "serve.log").read_text()) and '  File "' not in log, log
