"""The periodic duties. APScheduler only says when to look: what is due is in the database."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import Self

import aiohttp
from apscheduler.schedulers.asyncio import AsyncIOScheduler

from bot import health
from bot.care import sweeps
from bot.care.clinic import Clinic
from bot.channels.telegram.transport import connector, proxy_for
from bot.exchange.imports.checkins import clear_abandoned
from bot.health import ALERT_SWEEP, ROUTINE_SWEEP, Pulse
from bot.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

SWEEP_SECONDS = 1
HEARTBEAT_SECONDS = 60
TIDY_SECONDS = 900


class Timetable:
    def __init__(self, clinic: Clinic, pulse: Pulse) -> None:
        self._clinic, self._pulse = clinic, pulse
        self._scheduler = AsyncIOScheduler(timezone=UTC)
        # Each sweep has its own turn, so that ten thousand prompts never hold up an escalation.
        self._turns = {job: asyncio.Lock() for job in (ALERT_SWEEP, ROUTINE_SWEEP)}
        self._failed_at: dict[str, datetime] = {}
        self._stopping = False

    async def __aenter__(self) -> Self:
        jobs: list[tuple[Callable[[], Awaitable[None]], int]] = [
            (self.sweep_alerts, SWEEP_SECONDS),
            (self.sweep_checkins, SWEEP_SECONDS),
            (self.heartbeat, HEARTBEAT_SECONDS),
            (self.tidy, TIDY_SECONDS),
        ]
        for job, seconds in jobs:
            # By default APScheduler skips a job that is over a second late.
            self._scheduler.add_job(
                job,
                "interval",
                seconds=seconds,
                next_run_time=datetime.now(UTC),
                misfire_grace_time=None,
                coalesce=True,
            )
        self._scheduler.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stopping = True
        self._scheduler.pause()
        # A job that was handed out a moment ago must get to start: APScheduler logs a cancelled one as an error.
        await asyncio.sleep(0)
        for turn in self._turns.values():
            async with turn:
                pass
        self._scheduler.shutdown(wait=False)

    async def sweep_now(self) -> None:
        """For when the clock has just been moved."""
        await self.sweep_alerts()
        await self.sweep_checkins()

    async def sweep_alerts(self) -> None:
        await self._sweep(ALERT_SWEEP, sweeps.SAFETY)

    async def sweep_checkins(self) -> None:
        await self._sweep(ROUTINE_SWEEP, sweeps.ROUTINE)

    async def heartbeat(self) -> None:
        """Calls the heartbeat URL only while all is well, so that the silence is what raises the alarm."""
        url = self._clinic.settings.heartbeat_url
        with contextlib.suppress(*UNAVAILABLE, asyncio.CancelledError):
            await asyncio.to_thread(self._clinic.do, health.note_alive)
            if url and not await asyncio.to_thread(health.problems, self._clinic, self._pulse):
                await _call(url)

    async def tidy(self) -> None:
        with contextlib.suppress(*UNAVAILABLE, asyncio.CancelledError):
            await asyncio.to_thread(sweeps.tidy, self._clinic)
            await asyncio.to_thread(clear_abandoned, self._clinic)

    async def _sweep(self, job: str, duties: Sequence[sweeps.Duty]) -> None:
        def keep_going() -> bool:
            # A long sweep that is getting on with it is not stuck.
            self._pulse.beat(job)
            return not self._stopping

        if self._stopping:
            return
        async with self._turns[job]:
            try:
                failures = await asyncio.to_thread(sweeps.sweep, self._clinic, duties, keep_going)
            except UNAVAILABLE:
                return
        self._pulse.beat(job)
        self._pulse.counts["sweep failures", job] += failures
        now = self._clinic.clock.now()
        if failures and job == ALERT_SWEEP:
            self._failed_at[job], self._pulse.faults[job] = now, "An alert cannot be escalated. See the log."
        elif job in self._failed_at and now - self._failed_at[job] > 2 * sweeps.RETRY_BAD_ROW:
            del self._failed_at[job], self._pulse.faults[job]


async def _call(url: str) -> None:
    try:
        async with aiohttp.ClientSession(connector=connector(), proxy=proxy_for(url)) as session:
            (await session.get(url, timeout=aiohttp.ClientTimeout(total=10), raise_for_status=True)).close()
    except (aiohttp.ClientError, TimeoutError) as error:
        log.warning("The heartbeat URL could not be called (%s).", type(error).__name__)
