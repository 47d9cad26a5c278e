"""The periodic duties. This only says when to look: what is due is in the database."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime, timedelta
from typing import Self

import aiohttp
from pydantic import SecretStr

from bot import health
from bot.care import sweeps
from bot.care.clinic import Clinic
from bot.channels.proxies import open_session, proxy_for, why_it_failed
from bot.exchange.imports.checkins import clear_abandoned
from bot.health import ALERT_SWEEP, ROUTINE_SWEEP, Pulse
from bot.store.database import UNAVAILABLE

log = logging.getLogger(__name__)

SWEEP_SECONDS = 1
HEARTBEAT_SECONDS = 60
TIDY_SECONDS = 900

SMALLEST_STEP = timedelta(seconds=10)
SETTLES_AFTER = timedelta(minutes=10)
"""A step may be a mistake. Alerts never wait, but what cannot be undone, such as marking a miss, waits this long."""
LARGE_STEP = timedelta(minutes=30)
PULL_BACK_EVERY = {ALERT_SWEEP: timedelta(minutes=1), ROUTINE_SWEEP: timedelta(minutes=15)}
"""As well as after a step, since another process may have seen one that we did not."""


class Timetable:
    def __init__(self, clinic: Clinic, pulse: Pulse) -> None:
        self._clinic, self._pulse = clinic, pulse
        # Each sweep has its own turn, so that ten thousand prompts never hold up an escalation.
        self._turns = {job: asyncio.Lock() for job in (ALERT_SWEEP, ROUTINE_SWEEP)}
        self._failed_at: dict[str, datetime] = {}
        self._stopping = False
        self._jobs: list[asyncio.Task[None]] = []
        steady = clinic.clock.steady()
        self._drift, self._settled_at = clinic.clock.now() - steady, steady
        # A machine can start with a clock that is years behind, and be put right a minute later.
        self._pull_back_at = {ALERT_SWEEP: steady, ROUTINE_SWEEP: steady + SETTLES_AFTER}

    async def __aenter__(self) -> Self:
        self._jobs = [
            asyncio.create_task(_repeat(job, seconds))
            for job, seconds in (
                (self.sweep_alerts, SWEEP_SECONDS),
                (self.sweep_checkins, SWEEP_SECONDS),
                (self.heartbeat, HEARTBEAT_SECONDS),
                (self.tidy, TIDY_SECONDS),
            )
        ]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stopping = True
        for turn in self._turns.values():
            async with turn:
                pass
        for job in self._jobs:
            job.cancel()
        await asyncio.gather(*self._jobs, return_exceptions=True)

    async def sweep_now(self) -> None:
        """For when the clock has just been moved on purpose, so that there is nothing to wait for."""
        if not self._clock_is_settled():
            self._settled_at = self._pull_back_at[ROUTINE_SWEEP] = self._clinic.clock.steady()
        await self.sweep_alerts()
        await self.sweep_checkins()

    async def sweep_alerts(self) -> None:
        await self._sweep(ALERT_SWEEP, sweeps.SAFETY, sweeps.pull_back_safety)

    async def sweep_checkins(self) -> None:
        await self._sweep(ROUTINE_SWEEP, sweeps.ROUTINE, sweeps.pull_back_routine)

    async def heartbeat(self) -> None:
        """Calls the heartbeat URL only while all is well, so that the silence is what raises the alarm."""
        url = self._clinic.settings.heartbeat_url
        with contextlib.suppress(*UNAVAILABLE):
            await asyncio.to_thread(self._clinic.do, health.note_alive)
            if url and not await asyncio.to_thread(health.problems, self._clinic, self._pulse):
                await _call(url, self._clinic.settings.proxy_url)

    async def tidy(self) -> None:
        if self._clock_is_settled():
            with contextlib.suppress(*UNAVAILABLE):
                await asyncio.to_thread(sweeps.tidy, self._clinic)
                await asyncio.to_thread(clear_abandoned, self._clinic)

    def _clock_is_settled(self) -> bool:
        """Notices a step: the system clock has moved, and the steady one has not."""
        clock = self._clinic.clock
        steady = clock.steady()
        drift = clock.now() - steady
        if clock.steady() - steady < SMALLEST_STEP / 2:
            # Otherwise we were held up between the two readings.
            step, self._drift = drift - self._drift, drift
            if abs(step) > SMALLEST_STEP:
                size = timedelta(seconds=round(abs(step).total_seconds()))
                log.warning("The system clock has gone %s by %s.", "forward" if step.days >= 0 else "back", size)
                self._pull_back_at = self._pull_back_at | {ALERT_SWEEP: steady}
            if abs(step) > LARGE_STEP:
                self._settled_at = self._pull_back_at[ROUTINE_SWEEP] = steady + SETTLES_AFTER
        return steady >= self._settled_at

    async def _sweep(self, job: str, duties: Sequence[sweeps.Duty], pull_back: Callable[[Clinic], None]) -> None:
        def keep_going() -> bool:
            # A long sweep that is getting on with it is not stuck.
            self._pulse.beat(job)
            return not self._stopping and (job == ALERT_SWEEP or self._clinic.clock.steady() >= self._settled_at)

        async with self._turns[job]:
            if self._stopping:
                return
            if not self._clock_is_settled() and job == ROUTINE_SWEEP:
                self._pulse.beat(job)
                return
            now = self._clinic.clock.steady()
            try:
                # A step that is noticed meanwhile replaces the dictionary, and so is not overwritten.
                if now >= (planned := self._pull_back_at)[job]:
                    await asyncio.to_thread(pull_back, self._clinic)
                    planned[job] = now + PULL_BACK_EVERY[job]
                failures = await asyncio.to_thread(sweeps.sweep, self._clinic, duties, keep_going)
            except UNAVAILABLE:
                return
        self._pulse.beat(job)
        self._pulse.counts["sweep failures", job] += failures
        if failures and job == ALERT_SWEEP:
            self._failed_at[job], self._pulse.faults[job] = now, "An alert cannot be escalated. See the log."
        elif job in self._failed_at and now - self._failed_at[job] > 2 * sweeps.RETRY_BAD_ROW:
            del self._failed_at[job], self._pulse.faults[job]


async def _repeat(job: Callable[[], Awaitable[None]], seconds: float) -> None:
    """The event loop sleeps by the monotonic clock."""
    loop = asyncio.get_running_loop()
    while True:
        began = loop.time()
        try:
            await job()
        except Exception:
            log.exception("The periodic job %s failed, and will run again.", job.__name__)
        await asyncio.sleep(max(0, began + seconds - loop.time()))


async def _call(url: str, proxy_url: SecretStr | None) -> None:
    try:
        async with open_session(proxy_for(url, proxy_url)) as session:
            (await session.get(url, timeout=aiohttp.ClientTimeout(total=10), raise_for_status=True)).close()
    except Exception as error:
        log.warning("The heartbeat URL could not be called (%s).", why_it_failed(error))
