import asyncio
import logging
import sys
from datetime import timedelta

import aiohttp
import pytest
from aiohttp import web

from bot.care.alerting import escalation
from bot.health import Pulse
from bot.logs import CarefulFormatter
from bot.service.timetable import Timetable
from tests.support.story import pages


async def get(story, path):
    async with aiohttp.ClientSession() as session, session.get(f"{story.clinic.settings.site}{path}") as response:
        return response.status, await response.text()


async def health_becomes(story, status, naming=""):
    async with asyncio.timeout(20):
        while (reply := await get(story, "/healthz"))[0] != status or naming not in reply[1]:
            await asyncio.sleep(0.05)
    return reply[1]


async def test_health_fails_while_the_poll_or_the_outbox_is_stuck_and_recovers(story):
    nurse = await story.contact()
    assert (await get(story, "/healthz"))[0] == 200
    story.api.down = True
    story.alert()
    await story.skip(minutes=3)
    assert "The outbox is stuck" in await health_becomes(story, 503, "Telegram intake is stuck")
    story.api.down = False
    nurse.say("/start")
    await health_becomes(story, 200)


@pytest.mark.one_database
async def test_health_fails_when_the_sweep_is_stuck(story):
    async with story.service.timetable._turns["alert sweep"]:
        story.clock.advance(timedelta(minutes=2))
        assert "alert sweep is stuck" in (await get(story, "/healthz"))[1]


@pytest.mark.one_database
async def test_health_fails_when_an_alert_cannot_be_escalated(story, monkeypatch):
    story.alert()
    story.expects_errors = True
    monkeypatch.setattr(escalation, "climb", None)
    await story.skip(seconds=61)
    status, body = await get(story, "/healthz")
    assert status == 503 and "cannot be escalated" in body


@pytest.mark.one_database
async def test_the_heartbeat_is_sent_only_while_all_is_well(story):
    beats = []

    async def beat(request):
        beats.append(request.path)
        return web.Response()

    runner = web.ServerRunner(web.Server(beat))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    await story.contact()
    story.clinic.settings.heartbeat_url = f"http://127.0.0.1:{runner.addresses[0][1]}/ping"
    await story.service.timetable.heartbeat()
    story.api.down = True
    story.alert()
    await story.skip(minutes=3)
    await story.service.timetable.heartbeat()
    await runner.cleanup()
    assert beats == ["/ping"]


async def test_rule_8_metrics_count_things_and_name_nobody(story):
    nurse, patient = await story.contact("Zebedee"), await story.patient("REF-77", name="Xylophone")
    await story.risk_answer(patient)
    _, metrics = await get(story, "/metrics")
    assert 'qidsbot_alerts{status="open"} 1.0' in metrics and 'qidsbot_updates_total{outcome="handled"}' in metrics
    assert pages(nurse)
    assert not any(str(secret) in metrics for secret in ("Zebedee", "Xylophone", "REF-77", patient.id, nurse.id))


def test_rule_8_a_logged_exception_shows_where_and_never_what():
    secret, token = "marma" + "lade", "123456:" + "A" * 35
    try:
        try:
            raise KeyError(secret)
        except KeyError as error:
            raise ValueError(secret) from error
    except ValueError:
        record = logging.LogRecord("bot", logging.ERROR, "", 0, "Calling %s", (f"/bot{token}/x",), sys.exc_info())
    line = CarefulFormatter().format(record)
    assert "KeyError" in line and "ValueError" in line and __file__ in line
    assert secret not in line and token not in line


@pytest.mark.one_database
async def test_a_stop_just_as_a_sweep_falls_due_logs_no_error(clinic, caplog):
    for head_start in range(6):
        async with Timetable(clinic, Pulse(clinic.clock)):
            for _ in range(head_start):
                await asyncio.sleep(0)
        await asyncio.sleep(0.05)
    assert caplog.records == []
