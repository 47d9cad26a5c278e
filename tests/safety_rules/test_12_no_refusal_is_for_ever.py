"""Rule 12: an open alert tries every way of every due contact at each step, and /healthz fails until one works."""

import json

import pytest
from sqlalchemy import update

from bot.demo.botapi import FILTER_PAGES
from bot.store.tables import Chat, Outgoing
from tests.support.probes import get
from tests.support.story import counts, pages

NO_RIGHTS = "not enough rights to send text messages to the chat, on purpose"
NOBODY = "An open alert has reached nobody."


async def health(story):
    status, body = await get(story, "/healthz")
    return json.loads(body) | {"status": status}


def failures(story):
    return [event.detail for event in story.alerts()[0].events if event.kind == "failed"]


def mark_as_blocked(story):
    """As 0.1.0 did behind a web filter."""
    story.do(lambda work: work.session.execute(update(Chat).values(blocked=True)))


@pytest.mark.one_database
@pytest.mark.parametrize("page", FILTER_PAGES)
async def test_rule_12_a_filters_page_is_an_outage_and_blocks_nobody(story, page):
    nurse, patient = await story.contact(), await story.patient()
    story.api.filter_page = FILTER_PAGES[page]
    story.alert()
    await story.settled()

    seen = await health(story)
    assert seen["status"] == 503 and NOBODY in seen["problems"]
    reason = f"Something other than Telegram answered (HTTP {FILTER_PAGES[page].status})"
    assert reason in seen["warnings"][0] and reason in failures(story)[0]
    assert story.count(Chat, Chat.blocked) == 0

    story.api.filter_page = None
    await story.skip(seconds=5)
    assert counts(nurse) == [1] and await health(story) == {
        "status": 200,
        "healthy": True,
        "problems": [],
        "warnings": [],
    }
    assert "988" in (await story.say(patient, "/help")).text


@pytest.mark.both_databases
async def test_rule_12_a_passing_refusal_costs_seconds_when_nobody_else_was_reached(story):
    nurse = await story.contact()
    nurse.restricted = NO_RIGHTS
    story.alert()
    await story.settled()
    assert NOBODY in (await health(story))["problems"]
    assert failures(story) == ["The bot is not allowed to write in this chat."]

    nurse.restricted = None
    await story.skip(seconds=5)
    assert counts(nurse) == [1] and (await health(story))["status"] == 200
    assert story.count(Chat, Chat.blocked) == 0


@pytest.mark.parametrize("refusal", [NO_RIGHTS, "something new, on purpose"])
async def test_rule_12_a_lasting_refusal_is_tried_without_end_but_not_in_a_tight_loop(story, refusal):
    team = [await story.contact(name, level) for name, level in zip("ABC", (1, 2, 2), strict=True)]
    for contact in team:
        contact.restricted = refusal
    story.alert()
    await story.settled()
    for _ in range(20):
        before = story.api.calls["sendMessage"]
        await story.skip(minutes=1)
        assert 3 <= story.api.calls["sendMessage"] - before <= 12
    assert len(failures(story)) < 10 and NOBODY in (await health(story))["problems"]

    team[0].restricted = None
    await story.skip(minutes=1)
    assert counts(*team) == [1, 0, 0] and NOBODY not in (await health(story))["problems"]


@pytest.mark.both_databases
@pytest.mark.parametrize("refusal", [NO_RIGHTS, "something new, on purpose"])
async def test_rule_12_a_refusing_level_is_passed_at_once_and_tried_again_at_each_step(story, refusal):
    first, *others = [await story.contact(f"Level {level}", level) for level in (1, 2, 3, 4)]
    first.restricted = refusal
    story.alert()
    await story.settled()
    assert counts(first, *others) == [0, 1, 0, 0]
    await story.skip(minutes=15)
    assert counts(first, *others) == [0, 1, 1, 0]
    await story.skip(minutes=1)
    seen = await health(story)
    assert NOBODY not in seen["problems"] and len(seen["warnings"]) == 1 and story.count(Outgoing) == 0

    first.restricted = None
    await story.skip(minutes=14)
    assert counts(first, *others) == [1, 1, 1, 1]


async def test_rule_12_contacts_wrongly_marked_as_blocked_get_the_next_alert_once(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    mark_as_blocked(story)
    assert "Every way of alerting a team is failing." not in (await health(story))["problems"], "it has no patients"
    story.alert()
    await story.settled()
    assert counts(first, second) == [1, 1] and story.count(Chat, Chat.blocked) == 0


@pytest.mark.both_databases
async def test_rule_12_they_recover_with_no_alert_and_no_message_but_a_real_block_stands(story):
    nurse, gone = await story.contact("A"), await story.contact("B")
    story.patient_link("P-1")
    gone.block(quietly=True)
    mark_as_blocked(story)
    assert (await health(story))["problems"] == ["Every way of alerting a team is failing."]
    await story.service.timetable.tidy()
    await story.settled()
    assert [chat.blocked for chat in story.rows(Chat)] == [False, True] and len(nurse.messages) == 1
    assert (await health(story))["warnings"] == ["Telegram is failing for 1 contact. They have blocked the bot."]


@pytest.mark.parametrize("step", ["ring", "retry", "chase"])
async def test_rule_12_rings_retries_and_chases_try_an_owner_who_has_refused(story, step):
    nurse, patient = await story.contact(), await story.patient()
    story.alert()
    await story.settled()
    await (story.resolve(nurse, "Could not reach") if step == "retry" else story.press(nurse, "Acknowledge"))
    mark_as_blocked(story)
    await (story.say(patient, "my number has changed") if step == "ring" else story.skip(minutes=60))
    assert counts(nurse) == [2] and not story.rows(Chat)[0].blocked


async def test_rule_12_a_refused_chase_goes_to_a_colleague_at_once(story):
    owner, lead = await story.contact("A", 1), await story.contact("B", 2)
    story.alert()
    await story.settled()
    await story.press(owner, "Acknowledge")
    owner.block(quietly=True)
    await story.skip(minutes=60)
    assert "no recorded outcome" in pages(lead)[0].text


async def test_rule_12_someone_who_unblocks_the_bot_gets_the_page_that_they_missed(story):
    first, _ = await story.contact("A", 1), await story.contact("B", 2)
    first.block()
    story.alert()
    await story.settled()
    await story.skip(minutes=1)
    first.unblock()
    await story.settled()
    assert counts(first) == [1]


async def test_rule_12_a_patient_is_tried_again_at_their_next_prompt(story):
    await story.contact()
    patient = await story.patient()
    await story.check_in(patient, {})
    patient.block()
    await story.settled()
    await story.skip(days=7)
    assert story.record().chat_id and story.record().flags and story.count(Outgoing) == 0

    patient.unblock(quietly=True)
    heard = len(patient.messages)
    await story.skip(days=7)
    assert len(patient.messages) == heard + 1 and patient.messages[-1].buttons
    assert story.count(Chat, Chat.blocked) == 0


async def test_a_nurse_who_keeps_tapping_in_an_outage_does_not_lengthen_their_own_queue(story):
    nurse, _ = await story.contact(), await story.patient()
    story.alert()
    await story.settled()
    await story.press(nurse, "Acknowledge", pages(nurse)[0])
    story.api.fail_next("editMessageText", 429, "Too Many Requests: retry after 30", retry_after=30)
    for _ in range(4):
        await story.press(nurse, "Record the outcome", pages(nurse)[0])

    assert story.count(Outgoing) == 1
    await story.skip(seconds=31)
    assert any(button.text.startswith("Spoke") for button in pages(nurse)[0].buttons)
