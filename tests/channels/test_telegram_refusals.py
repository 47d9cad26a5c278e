"""Whose refusals are believed, what is shown of them, and a token for another bot."""

import asyncio

import pytest
from pydantic import SecretStr
from sqlalchemy import delete

from bot.care.alerting import teams
from bot.channels.telegram.channel import OUR_BOT
from bot.demo.botapi import FILTER_PAGES
from bot.errors import Problem
from bot.operations.doctor.examine import examine
from bot.store.tables import Chat, Contact, Fact
from tests.support.probes import get
from tests.support.story import counts, position

pytestmark = pytest.mark.one_database


@pytest.fixture
def command(story, run, monkeypatch):
    """With whatever token the local Bot API has now."""

    async def command(*words, **options):
        monkeypatch.setenv("QIDSBOT_TELEGRAM_TOKEN", story.api.token)
        monkeypatch.setenv("QIDSBOT_TELEGRAM_API_URL", story.api.url)
        if words == ("doctor",):
            findings = await asyncio.to_thread(examine, story.clock)
            return " ".join(f"{each.status}: {each.message} {each.fix}" for each in findings)
        return (await asyncio.to_thread(run, *words, **options)).stdout

    return command


@pytest.mark.parametrize("page", ["web filter", "gateway login", "not found", "captive portal"])
async def test_a_filters_page_at_the_start_is_waited_out_and_is_no_wrong_token(story, page, caplog, command):
    patient = await story.patient()
    await story.stop()
    story.api.filter_page = FILTER_PAGES[page]
    await story.start()
    await story.until(lambda: "Something other than Telegram" in caplog.text)
    assert "failure: Telegram cannot be reached. Something other than Telegram" in await command("doctor")
    story.api.filter_page = None
    assert position(await story.press(patient, "1")) == (2, 16)


async def test_a_filters_page_in_place_of_updates_is_named_and_loses_none(story, caplog):
    patient = await story.patient()
    story.api.filter_page = FILTER_PAGES["not found"]
    patient.press(patient.keyboards[-1], "1")
    await story.until(lambda: "(HTTP 404)" in caplog.text)
    story.api.filter_page = None
    await story.settled()
    assert position(patient.messages[-1]) == (2, 16) and "TOKEN" not in caplog.text


async def test_a_failure_shows_everywhere_with_its_reason_and_no_secret(story, command):
    nurse, _ = await story.contact("Nurse Invented"), await story.contact("Lead", 2)
    story.do(lambda work: teams.add_channel(work, work.session.get(Contact, 1), "json://me:hunter2@127.0.0.1:9/hook"))
    nurse.restricted = f"NEW_CODE: on purpose, for {nurse.id} at https://example.org/{story.api.token}"
    story.alert()
    await story.settled()

    healthz = (await get(story, "/healthz"))[1]
    for shown in (
        healthz,
        await command("contact", "list"),
        await command("doctor"),
        await command("alert", "show", 1),
    ):
        assert "Telegram rejected the message (new_code)." in shown and "Webhook" in shown
        assert not any(secret in shown for secret in (str(nurse.id), story.api.token, "hunter2", "example.org"))
    assert "Invented" not in healthz


def use_token(story):
    story.clinic.settings.telegram_token, story.clinic.settings.bot_username = SecretStr(story.api.token), None


@pytest.mark.parametrize("made_by", ["this release", "0.1.0"])
async def test_a_token_for_another_bot_is_refused(story, command, made_by):
    await story.contact()
    await story.stop()
    if made_by == "0.1.0":
        story.do(lambda work: work.session.execute(delete(Fact).where(Fact.name == OUR_BOT)))
    story.api.become_another_bot("other_bot")
    use_token(story)

    with pytest.raises(Problem, match=r"different bot.*@qids_demo_bot.*qidsbot change-bot"):
        await story.start()
    with pytest.raises(Problem, match="different bot"):
        await command("contact", "invite", 1)
    assert "failure: QIDSBOT_TELEGRAM_TOKEN is for a different bot" in await command("doctor")


async def test_a_new_token_for_the_same_bot_is_no_change(story, command):
    nurse = await story.contact()
    await story.stop()
    story.api.token += "new"
    use_token(story)
    with pytest.raises(Problem, match="nothing to change"):
        await command("change-bot", "--yes")
    await story.start()
    story.alert()
    await story.settled()
    assert counts(nurse) == [1]


async def test_after_a_change_of_bot_people_only_have_to_start_the_new_one(story, command):
    nurse, patient = await story.contact(), await story.patient()
    story.alert("P-2")
    await story.settled()
    old_token = story.api.token
    story.api.become_another_bot("other_bot")
    with pytest.raises(Problem, match="Stop `qidsbot serve` first"):
        await command("change-bot", "--yes")
    await story.stop()
    with pytest.raises(Problem, match="Nothing was changed"):
        await command("change-bot", input="n\n")

    said = await command("change-bot", "--yes")
    assert all(words in said for words in ("1 contact will", "1 patient will", "1 alert still open", "t.me/other_bot"))
    assert story.count(Chat, Chat.blocked) == 2 and len(story.alerts()) == 1

    use_token(story)
    await story.start()
    await story.settled()
    assert "failing for Nurse" in await command("doctor")
    await story.say(nurse, "/start")
    assert "P-2" in nurse.keyboards[-1].text and position(await story.say(patient, "/start")) == (1, 16)

    await story.stop()
    story.api.token = old_token
    use_token(story)
    with pytest.raises(Problem, match="linked to @other_bot"):
        await story.start()
