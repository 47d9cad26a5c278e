"""The worker process, and the files and results that wait between requests."""

import os
import time
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from datetime import timedelta

import pytest

from bot.access import accounts
from bot.background import Background
from bot.care.alerting import teams
from bot.dashboard.app import create_app
from bot.dashboard.background import jobs
from bot.errors import Problem
from bot.exchange.sealed import BLOCK_BYTES, SealedFile

FILES = {"file": ("old.csv", "patient,date,total\nOLD-1,2024-01-31,20\n")}


def eventually(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.01)
    return False


def is_gone(process_id):
    try:
        os.kill(process_id, 0)
    except ProcessLookupError:
        return True
    return False


def folders(clinic):
    return list(clinic.settings.data_dir.glob("jobs/*"))


def test_an_idle_worker_leaves_and_another_comes_for_the_next_job():
    with closing(Background(idle_seconds=0.05)) as worker:
        first = worker.submit(os.getpid).result()
        assert eventually(lambda: is_gone(first))
        assert isinstance(worker.submit(os._exit, 1).exception(), BrokenProcessPool)
        assert worker.submit(os.getpid).result() != first


def test_closing_does_not_wait_for_a_running_job():
    worker = Background()
    process_id, endless = worker.submit(os.getpid).result(), worker.submit(time.sleep, 3600)
    assert eventually(endless.running)
    worker.close()
    assert eventually(lambda: is_gone(process_id))


def test_a_sealed_file_needs_its_key_and_leaves_no_plain_copy(tmp_path):
    content, file = os.urandom(2 * BLOCK_BYTES + 1), SealedFile(tmp_path / "sealed")
    assert file.write([content[:5], content[5:-5], content[-5:]]) == len(content)
    # Random bytes do not compress, so they would show.
    assert content[100:132] not in file.path.read_bytes()
    with file.unsealed() as path:
        assert path.read_bytes() == content
    assert not path.exists()


@pytest.mark.one_database
async def test_a_page_says_what_it_waits_for_and_can_be_cancelled(app, clinic, member, heavy_work, tmp_path):
    gate, browser = tmp_path / "gate", member()
    os.mkfifo(gate)
    heavy_work.submit(gate.read_text)
    try:
        importing = await browser.send_form("/import", files=FILES, wait=False)
        for _ in range(jobs.MOST_OF_A_KIND):
            exporting = await browser.send_form("/export", format="csv", wait=False)
        assert "Waiting for an import to finish, and 2 more" in exporting
        assert "3 of these under way" in await browser.send_form("/export", format="csv")
        job = next(iter(app.state.jobs._jobs.values()))
        assert "It is cancelled" in await browser.send_form(f"/jobs/{job.id}/discard")
    finally:
        gate.write_text("")
    assert "Your export is ready" in await browser.open(exporting.url)
    assert isinstance(job.future.exception(), Problem) and not job.context.file.path.parent.exists()
    assert (await browser.get(importing.url)).status_code == 410


@pytest.mark.one_database
async def test_a_job_is_only_for_its_owner_while_they_are_on_its_teams(clinic, member):
    browser, colleague = member(), member("admin")
    path = (await browser.send_form("/export", format="csv")).url.path
    assert (await browser.get(f"{path}/file")).status_code == 200
    assert (await colleague.get(f"{path}/file")).status_code == 410
    assert (await colleague.send_form(f"{path}/discard".replace("export", "jobs"))).status == 410
    with clinic.writing() as work:
        user = accounts.find_user(work, "coordinator")
        user.teams = [teams.add_team(work, "North")]
    assert (await browser.get(f"{path}/file")).status_code == 410


@pytest.mark.one_database
async def test_uploads_are_cleared_in_time_and_after_a_kill(clinic, member, heavy_work, monkeypatch):
    browser = member()
    await browser.send_form("/import", files=FILES)
    (left,) = folders(clinic)
    create_app(clinic, heavy_work)
    assert left.exists(), "it may be another replica's"
    os.utime(left, (0, 0))
    create_app(clinic, heavy_work)
    assert not left.exists()

    monkeypatch.setattr(jobs, "KEPT_FOR", timedelta(0))
    await browser.send_form("/import", files=FILES)
    assert eventually(lambda: folders(clinic) == [])
