"""Patients check in while processes are killed, Telegram misbehaves and the database goes away.

No patient ever taps a question again for want of a reply, so one lost tap or message would leave them stuck.
"""

import asyncio
import contextlib
import random
import sqlite3
import subprocess
import time
from collections import Counter
from dataclasses import dataclass, field

from sqlalchemy import func, select
from sqlalchemy.orm import selectinload

from bot.care.alerting import teams
from bot.care.clinic import Clinic
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.clock import Clock
from bot.demo.botapi import LocalBotApi
from bot.settings import Settings
from bot.store.tables import Alert, AlertEvent, CheckIn, Outgoing, PatientMessage
from tests.support.by_hand import total_by_hand
from tests.support.processes import replicas
from tests.support.story import SETTLED

SECRET = "a secret for the storm, long enough"
NAME, PHONE, PHRASE = "Quentin Xylophone", "555-867-5309", "marmalade thunderstorm"
MOST_TAPS = 24
PATIENCE = 180


@dataclass
class Life:
    """What one patient did and saw, kept apart from the database."""

    reference: str
    person: object
    chance: random.Random
    said: dict = field(default_factory=dict)
    changes: int = 0
    moves: int = 0
    risk: int = 0


class Storm:
    def __init__(self, folder, postgres=None, webhook=False, people=200, kills=50, seed=1):
        self.folder, self.postgres, self.webhook = folder, postgres, webhook
        self.people, self.kills, self.seed = people, kills, seed
        self.url = postgres.url(postgres.create()) if postgres else f"sqlite:///{folder}/storm.db"
        self.api, self.figures = LocalBotApi(Clock()), Counter()
        self.turns = asyncio.Semaphore(0)

    async def run(self):
        """Returns the figures, or fails on the first thing that was lost."""
        await self.api.start()
        self.clinic = Clinic.open(
            Settings(_env_file=None, database_url=self.url, secret_key=SECRET, bot_username=self.api.username)
        )
        settings = {
            "database_url": self.url,
            "secret_key": SECRET,
            "telegram_rate": 0,
            "country": "US",
            "log_level": "DEBUG",
        }
        try:
            with (self.folder / "serve.log").open("ab") as log:
                async with replicas(
                    2 if self.postgres else 1, self.api, self.folder, self.webhook, log=log, **settings
                ) as running:
                    await self._weather_it(running)
                    self._check_answers()
                    self._check_alerts()
                    self._check_secrets()
        finally:
            self.clinic.close()
            await self.api.stop()
        return self.figures

    async def _weather_it(self, running):
        self.nurse, self.lives = self.api.person("Nurse"), []
        with self.clinic.writing() as work:
            self.nurse.open_link(
                invites.invite(work, teams.add_contact(work, teams.find_team(work, None), "Nurse")).link
            )
        await self.nurse.sees(lambda message: True, PATIENCE)
        with self.clinic.writing() as work:
            links = []
            for number in range(self.people):
                life = Life(f"S-{number:04}", self.api.person(NAME), random.Random(f"{self.seed}/{number}"))
                self.lives.append(life)
                added = patients.add_patient(work, life.reference, SETTLED | {"name": NAME, "phone": PHONE})
                links.append(invites.invite(work, added).link)

        async with asyncio.TaskGroup() as group:
            for life, link in zip(self.lives, links, strict=True):
                group.create_task(self._live(life, link))
            await self._rage(running)
        async with asyncio.timeout(PATIENCE):
            while self.api.pending or self._queued():
                await asyncio.sleep(0.1)

    async def _rage(self, running):
        chance = random.Random(self.seed)
        troubles = [self._outage, self._too_many_requests, self._calm, self._calm]
        for kill in range(self.kills):
            # Each stretch gets its share of the taps, so that the kills fall on a busy service.
            self._allow(self.people * 16 // self.kills)
            await asyncio.sleep(chance.uniform(0.05, 0.35))
            self.figures["kills with work in hand"] += bool(self.api.pending or self._queued())
            await asyncio.gather(chance.choice(running).restart(kill=True), troubles[kill % len(troubles)](chance))
            self.figures["kills"] += 1
            if kill == self.kills // 2:
                self._allow(self.people // 2)
                await asyncio.sleep(0.2)
                await asyncio.to_thread(self.postgres.crash_and_restart if self.postgres else self._lock_sqlite)
                self.figures["database restarts" if self.postgres else "database lock-outs"] += 1
            # Let the backlog clear, or the next kill would land on a process that has had no time to do anything.
            await asyncio.sleep(0.4)
        self._allow(self.people * MOST_TAPS * 4)
        self.figures["429s"] = sum(refusal.code == 429 for refusal in self.api.refusals)

    def _allow(self, taps):
        for _ in range(taps):
            self.turns.release()

    async def _outage(self, chance):
        self.api.down = True
        await asyncio.sleep(chance.uniform(0.5, 3))
        self.api.down = False
        self.figures["Telegram outages"] += 1

    async def _too_many_requests(self, chance):
        for method in ("sendMessage", "editMessageText"):
            self.api.fail_next(
                method, 429, "Too Many Requests: retry after 1", times=chance.randint(1, 5), retry_after=1
            )

    async def _calm(self, chance):
        pass

    def _lock_sqlite(self):
        """It has no server to restart. The nearest thing is another program that holds it."""
        with contextlib.closing(sqlite3.connect(self.clinic.database.file, timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            time.sleep(1.5)

    async def _live(self, life, link):
        person, chance = life.person, life.chance
        person.open_link(link)
        person.press(await self._next(life, lambda message: message.buttons), "I agree")
        while True:
            shown = await self._next(
                life, lambda m: m.buttons and m.buttons[0].data.split(":")[2:3] == [str(life.moves)]
            )
            await self.turns.acquire()
            await asyncio.sleep(chance.uniform(0, 0.35))
            data = self._choose(life, [button.data for button in shown.buttons])
            update = person.press_data(shown, data)
            life.moves += 1
            if chance.random() < 0.08:
                self.api.deliver(update)
                self.figures["duplicate updates"] += 1
            if chance.random() < 0.04:
                person.press_data(shown, data)
                self.figures["double taps"] += 1
            if data.endswith(":send"):
                break
        await self._next(life, lambda message: "Your score is" in message.text)
        person.say(PHRASE)

    async def _next(self, life, wanted):
        changed, checked = asyncio.Event(), 0
        life.person.watchers.add(changed.set)
        try:
            while not (found := [message for message in life.person.history[checked:] if wanted(message)]):
                checked = len(life.person.history)
                changed.clear()
                await asyncio.wait_for(changed.wait(), PATIENCE)
            return found[-1]
        except TimeoutError:
            raise AssertionError(f"{life.reference} is stuck after {life.moves} taps") from None
        finally:
            life.person.watchers.discard(changed.set)

    def _choose(self, life, offered):
        _, _, _, step, first = offered[0].split(":")
        if first == "send":
            return offered[0]
        if offered[-1].endswith(":back") and step.isdigit() and life.chance.random() < 0.04:
            return offered[-1]
        data = life.chance.choice([data for data in offered if not data.endswith(":back")])
        move, key = data.rpartition(":")[2], step.rstrip("~")
        if move not in ("less", "more"):
            answer = 0 if move == "same" else int(move)
            life.changes += life.said.pop({"6": "7", "7": "6", "8": "9", "9": "8"}.get(key), None) is not None
            life.changes += life.said.get(key, answer) != answer
            life.said[key] = answer
            life.risk = max(life.risk, answer if key == "12" and answer >= 2 else 0)
        return data

    def _queued(self):
        with self.clinic.reading() as work:
            return work.session.scalar(select(func.count(Outgoing.id)))

    def _check_answers(self):
        with self.clinic.reading() as work:
            query = select(CheckIn).options(selectinload(CheckIn.amendments), selectinload(CheckIn.patient))
            stored = work.session.scalars(query.order_by(CheckIn.patient_id)).all()
            assert work.session.scalars(select(PatientMessage.text)).all() == [PHRASE] * self.people
        for life, checkin in zip(self.lives, stored, strict=True):
            total = total_by_hand("qids-sr16", life.said)
            assert (checkin.patient.reference, checkin.answers, checkin.total) == (life.reference, life.said, total)
            assert (checkin.turn, len(checkin.amendments)) == (life.moves, life.changes), "a tap counted twice"
            assert any(f"{total} out of 27" in message.text for message in life.person.history)
            self.figures.update({"patients": 1, "taps": life.moves, "answers": len(life.said)})

    def _check_alerts(self):
        with self.clinic.reading() as work:
            raised = [(alert.patient.reference, alert.answer) for alert in work.session.scalars(select(Alert))]
            sent = work.session.scalar(select(func.count()).where(AlertEvent.kind == "sent"))
        at_risk = [life for life in self.lives if life.risk]
        assert at_risk and sorted(raised) == [(life.reference, life.risk) for life in at_risk]
        for life in at_risk:
            assert any(
                life.reference in page.text and f"answer {life.risk}" in page.text for page in self.nurse.messages
            )
            assert any("contacting your care team" in message.text for message in life.person.history)
        self.figures["alerts"] = len(at_risk)
        self.figures["extra copies of alerts"] = len(self.nurse.keyboards) - sent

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
