"""Rule 12, where a refusal or an outage meets something else."""

import asyncio
import json
import time
from datetime import timedelta

import pytest
from aiohttp import web
from pydantic import SecretStr
from sqlalchemy import update

from bot.care.actions import replies
from bot.care.alerting import alerts, failures, paging, responding, teams
from bot.channels.outgoing import Delivery
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.sending import TelegramSender
from bot.cli.common import OPERATOR
from bot.demo.botapi import FILTER_PAGES
from bot.operations import bot_change
from bot.outcomes.flags import Flag
from bot.settings import Settings
from bot.store.tables import Chat, Contact, Incident, Outgoing
from tests.support.probes import get
from tests.support.story import counts, everything, pages

pytestmark = pytest.mark.extra
NO_RIGHTS = "not enough rights to send text messages to the chat, on purpose"
UNKNOWN = "something new, on purpose"
HOUR = timedelta(hours=1)


async def health(story):
    status, body = await get(story, "/healthz")
    return json.loads(body) | {"status": status}


def failing(story, contact_id=1):
    return story.do(lambda work: [each.reason for each in failures.of_contact(work.session.get(Contact, contact_id))])


async def group(story, ward=None, topic=None, **details):
    ward, member = ward or story.api.group("Ward"), story.api.person("Member")
    ward.open_link(story.contact_link("Ward", **details), member, topic)
    await story.settled()
    return ward, member


async def minutes(story, n):
    for _ in range(n):
        await story.skip(seconds=61)


def hand(story, alert_id, contact_id):
    story.do(
        lambda work: responding.hand_to(
            work, alerts.lock_alert(work, alert_id).incident, work.session.get(Contact, contact_id), "A"
        )
    )


async def change_bot(story):
    await story.stop()
    story.api.become_another_bot("other_bot")
    story.clinic.settings.telegram_token, story.clinic.settings.bot_username = SecretStr(story.api.token), None
    story.do(bot_change.carry_out, OPERATOR, bot_change.Change("old", "other_bot", 0, 0, 0))
    await story.start()
    await story.settled()


@pytest.mark.parametrize("refusal", [NO_RIGHTS, UNKNOWN], ids=["known", "unknown"])
async def test_two_alerts_that_reached_nobody_both_arrive_after_a_passing_refusal(story, refusal):
    nurse = await story.contact()
    nurse.restricted = refusal
    story.alert("P-1")
    await story.settled()
    story.alert("P-2")
    await story.skip(seconds=10)
    nurse.restricted = None
    await minutes(story, 3)
    assert ["P-1" in everything(nurse), "P-2" in everything(nurse)] == [True, True]


async def test_a_page_survives_a_passing_refusal_while_the_nurse_types(story):
    nurse = await story.contact()
    nurse.restricted = UNKNOWN
    story.alert()
    await story.settled()
    await story.say(nurse, "/alerts")
    await story.skip(seconds=10)
    nurse.restricted = None
    await minutes(story, 3)
    assert counts(nurse) == [1]


async def test_a_page_that_is_never_confirmed_does_not_hold_up_another_patients(story):
    nurse = await story.contact()
    story.api.unanswered.add(nurse.id)
    story.alert("P-1")
    await story.settled()
    story.alert("P-2")
    await story.settled()
    await minutes(story, 10)
    assert "P-2" in everything(nurse), f"{len(pages(nurse))} copies of P-1"


@pytest.mark.parametrize("refusal", [NO_RIGHTS, UNKNOWN], ids=["known", "unknown"])
async def test_crisis_lines_survive_a_passing_refusal(story, refusal):
    await story.contact()
    patient = await story.patient()
    heard = len(patient.messages)
    patient.restricted = refusal
    patient.say("I took all my pills")
    await story.settled()
    patient.restricted = None
    await story.service.timetable.tidy()
    await minutes(story, 10)
    assert any("988" in each.text for each in patient.messages[heard:])


async def test_staff_can_write_to_a_patient_after_a_passing_refusal(story):
    nurse, patient = await story.contact(), await story.patient()
    story.alert()
    await story.settled()
    patient.restricted = NO_RIGHTS
    await story.say(patient, "/help")
    await story.press(nurse, "Acknowledge")
    patient.restricted = None
    await story.skip(minutes=20)
    await story.service.timetable.tidy()
    await story.settled()
    story.do(replies.write, OPERATOR, 1, "Please pick up")
    await story.settled()
    assert "Please pick up" in everything(patient)


async def test_a_staff_message_that_is_rejected_is_tried_again_or_shown_as_failed(story):
    nurse, patient = await story.contact(), await story.patient()
    story.alert()
    await story.settled()
    await story.press(nurse, "Acknowledge")
    patient.restricted = UNKNOWN
    story.do(replies.write, OPERATOR, 1, "Please pick up")
    await story.settled()
    shown = story.record().flags & Flag.UNREACHABLE or any(e.kind == "failed" for e in story.alerts()[0].events)
    patient.restricted = None
    await minutes(story, 3)
    assert shown or "Please pick up" in everything(patient)


async def test_behind_a_filter_the_level_with_a_webhook_is_not_kept_waiting(story, receiver):
    await story.contact("A", 1)
    story.contact_link("B", 2, urls=[receiver.url])
    story.api.filter_page = FILTER_PAGES["web filter"]
    story.alert()
    await story.settled()
    await minutes(story, 10)
    assert receiver.posts


async def test_a_chat_that_is_told_to_slow_down_for_ten_minutes_shows_as_failing(story):
    nurse = await story.contact("A", 1)
    story.api.fail_next("sendMessage", 429, "Too Many Requests: retry after 60", chat=nurse, times=99, retry_after=60)
    story.alert()
    await story.settled()
    await minutes(story, 10)
    assert failing(story)


@pytest.mark.parametrize("refusal", [NO_RIGHTS, UNKNOWN], ids=["known", "unknown"])
async def test_a_refused_chase_goes_to_a_colleague(story, refusal):
    owner, lead = await story.contact("A", 1), await story.contact("B", 2)
    story.alert()
    await story.settled()
    await story.press(owner, "Acknowledge")
    owner.restricted = refusal
    await story.skip(minutes=60)
    await minutes(story, 5)
    assert pages(lead)


@pytest.mark.parametrize("refusal", [NO_RIGHTS, UNKNOWN], ids=["known", "unknown"])
async def test_healthz_fails_when_the_only_contact_refuses_everything(story, refusal):
    nurse = await story.contact()
    nurse.restricted = refusal
    alert_id = story.alert()
    await story.settled()
    story.do(lambda work: responding.resolve(work, alerts.lock_alert(work, alert_id), "Web", "spoke"))
    await story.skip(seconds=61)
    seen = await health(story)
    assert "Every way of alerting a team is failing." in seen["problems"], seen


async def test_chatter_in_a_group_where_the_bot_is_muted_does_not_clear_the_failure(story):
    ward, member = await group(story)
    ward.restricted = NO_RIGHTS
    alert_id = story.alert()
    await story.settled()
    story.do(lambda work: responding.resolve(work, alerts.lock_alert(work, alert_id), "Web", "spoke"))
    await story.skip(seconds=61)
    assert failing(story) and (await health(story))["status"] == 503
    ward.say("Who has the keys?", member)
    await story.settled()
    await story.service.timetable.tidy()
    await story.settled()
    assert failing(story), await health(story)


async def test_muting_the_bot_does_not_count_as_letting_it_back_in(story):
    ward, member = await group(story)
    story.patient_link("P-1")
    ward.restricted = NO_RIGHTS
    ward.say("/alerts", member)
    await story.settled()
    assert failing(story)
    ward._change_membership(member.user, "member", "restricted")
    await story.settled()
    assert failing(story), await health(story)


async def test_word_of_a_move_goes_to_the_old_teams_topic(story):
    story.do(teams.add_team, "North")
    ward = story.api.group("Ward")
    ours, theirs = ward.add_topic(), ward.add_topic()
    await group(story, ward, ours)
    await group(story, ward, theirs, team="North")
    story.patient_link("N-1", team="North")
    story.alert("N-1")
    await story.settled()

    def move(work, patient):
        patient.team = teams.find_team(work, None)
        work.session.flush()
        alerts.hand_over(work, patient)

    story.act("N-1", move)
    await story.settled()
    assert [each.topic for each in ward.messages if "pass on what you know" in each.text] == [theirs]


async def test_an_old_stand_down_does_not_follow_a_new_page(story, mailbox):
    nurse = await story.contact("A")
    story.contact_link("B", urls=[mailbox.url])
    story.alert()
    await story.settled()
    mailbox.refusing = True
    await story.press(nurse, "Acknowledge")
    story.alert()
    await story.settled()
    mailbox.refusing = False
    await minutes(story, 2)
    assert story.alerts()[-1].status == "open"
    said = [letter.get_body(("plain",)).get_content()[:70] for letter in mailbox.letters]
    assert "Acknowledged by" not in said[-1], said


async def test_a_paging_service_is_closed_after_a_minutes_outage(story, receiver, posts):
    nurse = await story.contact(urls=["pagerduty://routing@key"])
    story.alert()
    await story.settled()
    receiver.status = 503
    await story.press(nurse, "Acknowledge")
    for _ in range(3):
        await story.skip(seconds=11)
    receiver.status = 200
    posts.clear()
    await minutes(story, 6)
    assert [post["event_action"] for post in posts] == ["resolve"], await health(story)


async def test_a_paging_service_is_not_paged_for_an_alert_that_is_over(story, receiver, posts):
    nurse = await story.contact(urls=["opsgenie://key"])
    receiver.status = 503
    story.alert()
    await story.settled()
    await minutes(story, 4)
    await story.resolve(nurse)
    receiver.status = 200
    posts.clear()
    await minutes(story, 6)
    assert posts == []


async def test_a_filters_redirect_is_not_taken_for_a_delivered_webhook(send):
    async def filter_(request):
        if request.path == "/blocked":
            return web.Response(text="<html>This site is blocked</html>", content_type="text/html")
        return web.Response(status=302, headers={"Location": "/blocked"})

    runner = web.ServerRunner(web.Server(filter_))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        assert (await send(f"json://127.0.0.1:{runner.addresses[0][1]}/page")).result != "sent"
    finally:
        await runner.cleanup()


async def test_a_proxy_that_hangs_up_on_connect_is_an_outage(monkeypatch, api):
    monkeypatch.delenv("no_proxy", raising=False)
    asked = []

    async def hang_up(reader, writer):
        asked.append(await reader.readuntil(b"\r\n\r\n"))
        writer.close()

    server = await asyncio.start_server(hang_up, "127.0.0.1", 0)
    proxy = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    settings = Settings(telegram_token=api.token, telegram_api_url=api.url.replace("http:", "https:"), proxy_url=proxy)
    async with Telegram(settings) as telegram:
        receipt = await TelegramSender(telegram, None).deliver(Delivery(1, 1, {"text": "Hello"}, address=5))
    server.close()
    assert asked[0].startswith(b"CONNECT")
    assert receipt.result == "failed", receipt.reason


async def test_staff_get_their_menu_from_the_new_bot(story):
    nurse = await story.contact()
    await story.until(lambda: story.rows(Chat)[0].menu)
    await change_bot(story)
    await story.until(lambda: story.api.calls["setMyCommands"] >= 3)
    await asyncio.sleep(0.5)
    before = story.api.calls["setMyCommands"]
    await story.say(nurse, "/start")
    await story.until(lambda: story.api.calls["setMyCommands"] > before, "the staff menu", 3)


async def test_a_lasting_refusal_ends_in_one_page(story):
    """A newer page is queued while the older is in flight."""
    nurse = await story.contact()
    nurse.restricted, story.api.latency = NO_RIGHTS, 0.7
    story.alert()
    await story.until(lambda: story.count(Outgoing, Outgoing.claimed_by.is_not(None)))
    story.alert()
    story.api.latency = 0
    await story.settled()
    await minutes(story, 2)
    nurse.restricted = None
    await minutes(story, 2)
    assert counts(nurse) == [1]


@pytest.mark.parametrize("refusal", [NO_RIGHTS, UNKNOWN], ids=["known", "unknown"])
async def test_a_handover_to_someone_who_refuses_comes_back_at_once(story, refusal):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    alert_id = story.alert()
    await story.settled()
    await story.press(first, "Acknowledge")
    second.restricted = refusal
    hand(story, alert_id, 2)
    await story.settled()
    assert counts(first) == [2]


@pytest.mark.parametrize("step", [-24 * 365 * HOUR, -HOUR, 24 * 365 * HOUR], ids=["-year", "-hour", "+year"])
async def test_a_refusal_and_a_clock_step(story, step):
    nurse = await story.contact()
    story.clinic.settings.telegram_rate = 1000
    nurse.restricted = NO_RIGHTS
    story.alert()
    await story.settled()
    story.clock.step(step)
    await story.service.timetable.sweep_alerts()
    await story.settled()
    nurse.restricted = None
    await minutes(story, 2)
    assert counts(nurse) == [1]


@pytest.mark.parametrize("quietly", [False, True])
async def test_a_refusing_group_is_upgraded_and_gets_topics(story, quietly):
    ward, member = await group(story)
    ward.restricted = NO_RIGHTS
    story.alert()
    await story.settled()
    ward.migrate(quietly)
    ward.restricted = None
    ward.add_topic()
    await minutes(story, 2)
    assert pages(ward) and failing(story) == []
    ward.press(pages(ward)[-1], "Acknowledge", member)
    await story.settled()
    assert story.alerts()[0].status == "acknowledged"


async def test_a_change_of_bot_moves_an_open_alert_to_whoever_has_a_webhook(story, receiver):
    await story.contact("A", 1)
    story.contact_link("B", 2, urls=[receiver.url])
    story.alert()
    await story.settled()
    await change_bot(story)
    assert len(receiver.posts) == 1


async def test_a_change_of_bot_moves_a_taken_alert_on_when_the_owner_is_cut_off(story, receiver):
    nurse = await story.contact("A", 1)
    story.contact_link("B", 2, urls=[receiver.url])
    story.alert()
    await story.settled()
    await story.press(nurse, "Acknowledge")
    await change_bot(story)
    await story.skip(minutes=61)
    assert receiver.posts


async def test_a_chase_refused_by_a_closed_topic_in_a_shared_group_goes_to_a_colleague(story):
    story.do(teams.add_team, "North")
    ward = story.api.group("Ward")
    ours, theirs = ward.add_topic(), ward.add_topic()
    _, member = await group(story, ward, ours)
    await group(story, ward, theirs, team="North")
    lead = await story.contact("Lead", 2)
    story.alert()
    await story.settled()
    ward.press(pages(ward)[0], "Acknowledge", member)
    await story.settled()
    ward.topics |= {None: False, ours: False}
    await story.skip(minutes=60)
    await minutes(story, 5)
    assert pages(lead)


@pytest.mark.postgresql_only
async def test_a_step_that_races_the_sender_leaves_one_page(story, monkeypatch):
    """The sender claims the old page between `_queued` and `replace`."""
    nurse = await story.contact()
    nurse.restricted = NO_RIGHTS
    story.alert()
    await story.settled()
    read = paging._queued

    def slowly(*arguments):
        rows = read(*arguments)
        monkeypatch.setattr(paging, "_queued", read)
        story.api.latency = 1.5
        story.clock.advance(timedelta(seconds=61))
        time.sleep(0.8)
        story.api.latency = 0
        return rows

    monkeypatch.setattr(paging, "_queued", slowly)
    story.do(lambda work: work.session.execute(update(Incident).values(next_step_at=work.now)))
    await story.skip(seconds=0)
    await minutes(story, 2)
    nurse.restricted = None
    await minutes(story, 2)
    assert counts(nurse) == [1]
