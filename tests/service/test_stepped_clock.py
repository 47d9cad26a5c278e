"""A real `serve`, whose system clock is really stepped."""

import aiohttp
import pytest

from bot.care.clinic import Clinic
from bot.clock import Clock
from tests.conftest import SECRET
from tests.support.processes import Replica
from tests.support.stepped_clock import SteppedClock
from tests.support.story import Story, pages


@pytest.mark.extra
@pytest.mark.one_database
async def test_an_alert_keeps_climbing_whatever_the_clock_does(settings, api, tmp_path):
    clock, log = SteppedClock(tmp_path), tmp_path / "serve.log"
    settings.bot_username, settings.escalate_after_minutes = api.username, 0.02
    story = Story(Clinic.open(settings, Clock()), api)
    chosen = {"database_url": settings.database, "secret_key": SECRET, "escalate_after_minutes": 0.02}

    async def is_paged_again_and_healthy():
        before = len(pages(nurse))
        await story.until(lambda: len(pages(nurse)) >= before + 2, "two more pages", 30)
        async with aiohttp.ClientSession() as session, session.get(f"{serve.url}/healthz") as reply:
            assert reply.status == 200, await reply.text()

    with log.open("ab") as output:
        async with Replica(api, tmp_path, output, variables=clock.variables, telegram_rate=0, **chosen) as serve:
            nurse = await story.contact()
            story.alert()
            for steps, offset in enumerate(({"hours": -1}, {"days": 365}, {"days": -365}), 1):
                clock.set_off_by(**offset)
                await story.until(lambda steps=steps: log.read_text().count("system clock has gone") == steps)
                await is_paged_again_and_healthy()
            await serve.__aexit__()
            clock.set_off_by(days=-3650)
            await serve.__aenter__()
            await is_paged_again_and_healthy()
    story.clinic.close()
    assert "Traceback" not in log.read_text()
