"""Taps and memory while an export, a report or an import runs, and charts are being drawn."""

import asyncio
import contextlib
import statistics
import tempfile
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks import rig, taps
from benchmarks.population import WEEKS
from benchmarks.scale import Site
from tests.support.processes import launch

IMPORT_ROWS = 20_000


@dataclass(frozen=True)
class Strain:
    median_tap: float
    worst_tap: float
    """Both in milliseconds."""
    serve_megabytes: float
    with_workers_megabytes: float


async def nothing(site: Site) -> None:
    await asyncio.sleep(10)


async def full_export(site: Site) -> None:
    started = await site.browser.post("/export", data={"csrf": site.csrf, "format": "csv"})
    await _finished(site, started.url.name)
    async with site.browser.get(f"{started.url.path}/file") as download:
        rows = sum([chunk.count(b"\n") async for chunk in download.content.iter_any()])
    if rows < site.patients * WEEKS:
        raise RuntimeError(f"the export has only {rows} rows")


async def report(site: Site) -> None:
    async with asyncio.timeout(900):
        while ".svg" not in (await (await site.browser.get("/outcomes")).text()).partition("<main")[2]:
            await asyncio.sleep(2)


async def an_import(site: Site) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = (f"OLD-{row // WEEKS},2024-{row % WEEKS + 1:02}-15,{row % 28}\n" for row in range(IMPORT_ROWS))
        Path(folder, "old.csv").write_text("patient,date,qids_total\n" + "".join(rows))
        command = await launch(folder, "bot", "import", "old.csv", log=asyncio.subprocess.PIPE, **site.serve.settings)
        _, complaint = await command.communicate()
    if command.returncode:
        raise RuntimeError(complaint.decode())


JOBS = {"Nothing": nothing, "A full export": full_export, "The cohort report": report, "An import": an_import}


async def during(site: Site, job: Callable[[Site], Awaitable[None]]) -> Strain:
    """One patient checks in over and over, and gets a chart each time."""
    # Afresh, so that no worker is left over from the last job.
    await site.serve.restart()
    (person,) = await taps.newcomers(site.api, lambda people: rig.enrol(site.clinic, people), 1)
    working, waits = asyncio.ensure_future(job(site)), []
    memory = asyncio.create_task(_peak_memory(psutil.Process(site.serve.process.pid), working))
    while not working.done():
        waits += await taps.check_in(person, pause=0.2)
        person.say("/checkin")
        await person.sees(lambda message: message.buttons, timeout=60)
    working.result()
    return Strain(1000 * statistics.median(waits), 1000 * max(waits), *await memory)


async def _finished(site: Site, job_id: str) -> None:
    async with asyncio.timeout(1800):
        while (await site.browser.get(f"/jobs/{job_id}", raise_for_status=True)).status != 204:
            await asyncio.sleep(2)


async def _peak_memory(serve: psutil.Process, working: asyncio.Future[None]) -> tuple[float, float]:
    """All that `serve` has resident, and that plus its workers' private pages. Shared libraries count once."""
    alone = together = 0

    def sample() -> tuple[int, int]:
        workers = 0
        for child in serve.children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                workers += child.memory_full_info().uss
        return serve.memory_info().rss, workers

    while not working.done():
        own, workers = await asyncio.to_thread(sample)
        alone, together = max(alone, own), max(together, own + workers)
        await asyncio.sleep(0.5)
    return alone / 1e6, together / 1e6
