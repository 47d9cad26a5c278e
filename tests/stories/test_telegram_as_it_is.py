import asyncio
import json
from datetime import timedelta

import aiohttp
import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from bot.care.clinic import Clinic
from bot.care.messaging import outbox
from bot.care.monitoring import prompts, reach
from bot.channels.telegram import intake, listener, transport
from bot.delivery import claim
from bot.store.facts import get_fact
from bot.store.tables import Chat, Outgoing, Pace, PatientMessage, Priority
from tests.support.story import Story, keyboard, pages, position


def queue(story, person, words, priority=Priority.PROMPT, times=1):
    with story.clinic.writing() as work:
        for number in range(times):
            outbox.to_chat(work, reach.chat_for(work, person.id).id, {"text": f"{words} {number}"}, priority)


def acquaintance(story):
    person = story.api.person("Someone")
    person.unblock(quietly=True)
    return person


async def noted_contact(story):
    await story.until(lambda: story.do(lambda work: get_fact(work.session, listener.LAST_CONTACT)))


async def test_alerts_go_first_then_replies_then_prompts_and_each_chat_keeps_its_order(story):
    await story.stop()
    story.clinic.settings.telegram_rate = 25
    waiting, chatty, nurse, mixed = (acquaintance(story) for _ in range(4))
    queue(story, waiting, "prompt", times=2)
    queue(story, mixed, "early prompt")
    queue(story, chatty, "reply", Priority.REPLY)
    queue(story, mixed, "late reply", Priority.REPLY)
    queue(story, nurse, "alert", Priority.ALERT)

    def drain(work):
        work.now += timedelta(seconds=len(order))
        parcel, *_ = claim.claim(work, claim.take_turn(work), 0, Priority.PROMPT).parcels
        work.session.flush()
        claim.release(work, 0)
        work.session.delete(work.session.get(Outgoing, parcel.id))
        return parcel.post["text"]

    order = []
    while story.count(Outgoing):
        order.append(story.do(drain))
    assert order == ["alert 0", "reply 0", "early prompt 0", "late reply 0", "prompt 0", "prompt 1"]


async def test_a_stuck_chat_holds_up_no_other(story):
    stuck, nurse = await story.patient(), await story.contact()
    story.api.hold(stuck.id, 1.5)
    queue(story, stuck, "slow", Priority.ALERT, times=2)
    await stuck.sees(lambda message: message.text == "slow 0")
    story.alert("P-2")
    await nurse.sees(lambda message: message.buttons)
    story.api.hold(stuck.id, 0)
    assert stuck.messages[-1].text == "slow 0"


async def test_a_429_is_obeyed_and_holds_prompts_but_not_other_chats_alerts(story):
    limited, waiting, nurse = acquaintance(story), acquaintance(story), await story.contact()
    story.api.fail_next("sendMessage", 429, "Too Many Requests: retry after 60", chat=limited.id, retry_after=60)
    queue(story, limited, "prompt")
    await story.settled()
    queue(story, waiting, "prompt")
    story.alert()
    await nurse.sees(lambda message: message.buttons)
    story.clock.advance(timedelta(seconds=30))
    await asyncio.sleep(0.4)
    assert limited.messages == waiting.messages == []

    await story.skip(seconds=31)
    assert len(limited.messages) == len(waiting.messages) == 1


async def test_a_timed_out_send_is_not_repeated_in_a_pile(story, monkeypatch):
    await story.until(lambda: story.api.commands)
    patient, nurse = acquaintance(story), await story.contact()
    monkeypatch.setattr(transport, "READ_SECONDS", 0.3)
    for person in (patient, nurse):
        story.api.hold(person.id, 1)
    queue(story, patient, "prompt")
    story.alert()
    for _ in range(4):
        await story.skip(minutes=2)
    assert len(patient.messages) == 2
    assert len(pages(nurse)) >= 3, "an alert is never given up"
    story.api.hold(nurse.id, 0)
    await story.skip(minutes=5)
    assert story.count(Outgoing) == 0


async def test_repeats_do_not_pile_up_during_an_outage(story):
    nurse = await story.contact()
    story.api.down = True
    story.alert()
    for _ in range(4):
        await story.skip(minutes=15)
    story.api.down = False
    await story.skip(minutes=1)
    assert len(pages(nurse)) == 1


async def test_a_message_that_telegram_cannot_parse_goes_as_plain_text(story):
    nurse = await story.contact()
    story.api.fail_next("sendMessage", 400, "Bad Request: can't parse entities, on purpose")
    story.alert()
    await story.settled()
    assert pages(nurse)[0].buttons


async def test_a_deleted_question_is_sent_anew(story):
    patient = await story.patient()
    story.api.fail_next("editMessageText", 400, "Bad Request: message to edit not found, on purpose")
    assert position(await story.press(patient, "1")) == (2, 16)


async def test_a_block_is_noticed_and_an_unblock_ends_it(story):
    patient = await story.patient()
    patient.block(quietly=True)
    story.act("P-1", prompts.send_now)
    await story.settled()
    assert story.rows(Chat)[0].blocked and story.count(Outgoing) == 0
    patient.unblock()
    await story.settled()
    assert not story.rows(Chat)[0].blocked and story.record().flags == 0


@pytest.mark.parametrize("away", ["we were", "Telegram was"])
async def test_after_an_outage_each_open_question_is_shown_again(story, away):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    await noted_contact(story)
    if away == "we were":
        await story.stop()
    story.api.down = True
    patient.press(keyboard(patient), "3")
    story.clock.advance(timedelta(minutes=5))
    if away == "Telegram was":
        await story.until(lambda: any(refusal.code == 502 for refusal in story.api.refusals))
    story.api.down = False
    if away == "we were":
        await story.start()

    again = await patient.sees(lambda message: "may have missed a tap" in message.text, timeout=20)
    assert position(again) == (12, 16) and not pages(nurse)
    await story.press(patient, "3")
    assert len(pages(nurse)) == 1


async def test_a_quick_restart_bothers_nobody(story):
    patient = await story.patient()
    await noted_contact(story)
    await story.stop()
    await story.start()
    assert position(await story.press(patient, "1")) == (2, 16)
    assert not any("missed a tap" in message.text for message in patient.history)


async def test_update_ids_that_start_again_lose_nothing(story):
    patient = await story.patient()
    used = patient.press(keyboard(patient), "1")["update_id"]
    await story.settled()
    for first in (used, 5):
        # Telegram does this only after a quiet week, by when a poll has come back empty.
        await story.stop()
        story.api.restart_update_ids(first)
        await story.start()
        await story.press(patient, "2")
    assert story.checkins()[0].answers == {"1": 1, "2": 2, "3": 2}


async def test_a_409_is_named_and_outlived(story, caplog):
    patient = await story.patient()
    async with aiohttp.ClientSession() as rival:
        await rival.post(f"{story.api.url}/bot{story.api.token}/setWebhook", json={"url": "http://127.0.0.1:9/"})
    await story.until(lambda: "(409)" in caplog.text)
    assert position(await story.press(patient, "1")) == (2, 16)


async def test_telegram_being_down_at_start_is_waited_out(story):
    await story.stop()
    story.api.down = True
    await story.start()
    await story.until(lambda: story.api.refusals)
    story.api.down = False
    assert position(keyboard(await story.patient())) == (1, 16)


async def test_a_flood_is_throttled_without_dropping_a_risk_answer_or_delaying_others(story):
    nurse, flooder, other = await story.contact(), await story.patient("P-1"), await story.patient("P-2")
    await story.answer(flooder, {}, before=12)
    question, heard = keyboard(flooder), len(flooder.messages)
    story.api.hold(flooder.id, 1)
    for number in range(300):
        flooder.say(f"flood {number}" if number % 2 else "/privacy")
    flooder.press(question, "3")
    other.press(keyboard(other), "1")

    await other.sees(lambda message: position(message) == (2, 16), timeout=20)
    await nurse.sees(lambda message: message.buttons, timeout=20)
    assert not any("contacting" in message.text for message in flooder.messages), (
        "they waited for the flooder's replies"
    )
    story.api.hold(flooder.id, 0)
    await story.settled()

    assert len(flooder.messages) - heard < 50
    assert "URGENT" in pages(nurse)[0].text and "988" in flooder.messages[-2].text
    assert story.count(PatientMessage) == 150


async def test_a_damaged_queued_message_stops_no_other(story):
    await story.stop()
    first, second = acquaintance(story), acquaintance(story)
    queue(story, first, "damaged", times=2)
    queue(story, second, "fine")
    story.do(
        lambda work: work.session.execute(text("UPDATE outbox SET content = :junk WHERE id = 1"), {"junk": b"\1" * 40})
    )
    await story.start()
    await story.settled()
    assert [message.text for message in first.messages + second.messages] == ["damaged 1", "fine 0"]


@pytest.fixture
async def replica(story):
    """A second process, as far as the database can tell."""
    second = Story(Clinic.open(story.clinic.settings.model_copy(update={"http_port": 0}), story.clock), story.api)
    await story.until(lambda: story.api.calls["getUpdates"])
    await second.start()
    yield second
    await second.stop()
    second.clinic.close()


async def test_a_second_process_stands_by_and_takes_over(story, replica):
    nurse, patient = await story.contact(), await story.patient()
    await story.answer(patient, {}, before=12)
    assert not [refusal for refusal in story.api.refusals if refusal.code == 409]
    await story.stop()
    await replica.press(patient, "2")
    assert len(pages(nurse)) == 1


async def test_replicas_share_the_send_rate_and_send_nothing_twice(story, replica):
    people = [acquaintance(story) for _ in range(40)]
    story.clinic.settings.telegram_rate = replica.clinic.settings.telegram_rate = 40
    before = story.clock.now().timestamp()
    for number, person in enumerate(people):
        queue((story, replica)[number % 2], person, "prompt")
    await story.settled()
    assert [len(person.messages) for person in people] == [1] * 40
    assert story.rows(Pace)[0].paced_until >= before + 40 / 40 - 1e-3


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
