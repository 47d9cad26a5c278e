"""Updates that Telegram posts to us."""

import json

import aiohttp
import pytest
from sqlalchemy.exc import OperationalError

from bot.channels.telegram import intake, listener
from tests.support.story import keyboard, pages


@pytest.fixture
async def webhook(story):
    await story.stop()
    settings = story.clinic.settings
    settings.telegram_mode, settings.public_url = "webhook", settings.site
    await story.start()
    await story.until(lambda: story.api.calls["setWebhook"])
    async with aiohttp.ClientSession(settings.site) as session:
        yield session


async def test_the_webhook_carries_a_check_in(story, webhook):
    nurse, patient = await story.contact(), await story.patient()
    assert "2 out of 27" in (await story.check_in(patient, {12: 2})).text
    assert len(pages(nurse)) == 1


@pytest.mark.both_databases
async def test_the_webhook_checks_its_secret_caps_its_body_and_commits_before_the_200(story, webhook, monkeypatch):
    patient = await story.patient()
    tap = {"id": "1", "from": patient.user, "data": keyboard(patient).buttons[2].data}
    update = json.dumps({"update_id": 1, "callback_query": tap})
    secret = {"X-Telegram-Bot-Api-Secret-Token": listener.webhook_secret(story.clinic.database.keys)}

    async def post(body, headers=secret):
        return (await webhook.post("/telegram", data=body, headers=headers)).status

    def database_is_away(*_):
        raise OperationalError("", None, Exception())

    assert await post(update, {}) == await post(update, dict.fromkeys(secret, "wrong")) == 403
    assert await post(update + " " * 300_000) == 413
    assert await post("{not json") == 200
    with monkeypatch.context() as patch:
        patch.setattr(intake, "_receive", database_is_away)
        assert await post(update) == 503
    assert story.checkins()[0].answers == {}
    assert await post(update) == 200
    assert story.checkins()[0].answers == {"1": 2}
