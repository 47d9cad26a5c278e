"""Whom an alert pages, and when it moves on."""

import pytest

from bot.care.alerting import alerts, teams
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.safety.rules import AlertKind
from bot.store.tables import Chat, Contact
from tests.support.story import SETTLED, counts, pages, resolve


async def test_an_alert_climbs_a_level_after_each_wait_and_repeats_at_the_top(story):
    first, peer, second, top = [
        await story.contact(name, level) for name, level in zip("ABCD", (1, 1, 2, 5), strict=True)
    ]
    story.alert()
    await story.skip(minutes=14)
    assert counts(first, peer, second, top) == [1, 1, 0, 0]
    await story.skip(minutes=1)
    assert counts(first, peer, second, top) == [1, 1, 1, 0]
    assert "Also told: A, B" in pages(second)[0].text and "after 15 min" in pages(second)[0].text
    for _ in range(3):
        await story.skip(minutes=15)
    assert counts(first, peer, second, top) == [1, 1, 1, 3]


async def test_a_team_has_its_own_wait(story):
    story.do(lambda work: teams.update_team(work, teams.find_team(work, None), escalate_after="5"))
    await story.contact("A", 1)
    second = await story.contact("B", 2)
    story.alert()
    await story.skip(minutes=5)
    assert counts(second) == [1]


async def test_levels_that_are_off_duty_unlinked_or_blocked_are_passed_at_once(story):
    # It is 16:00 in London and 01:00 in Tokyo.
    asleep = await story.contact("Asleep", 1, hours="mon-fri 09:00-17:00", timezone="Asia/Tokyo")
    story.contact_link("Never linked", 2)
    blocked, unbeknown = await story.contact("Blocked", 3), await story.contact("Blocked unbeknown", 4)
    awake = await story.contact("Awake", 6, hours="mon-fri 09:00-17:00", timezone="Europe/London")
    blocked.block()
    unbeknown.block(quietly=True)
    await story.settled()

    story.alert()
    await story.settled()

    assert counts(asleep, blocked, unbeknown, awake) == [0, 0, 0, 1]
    reasons = [event.detail for event in story.alerts()[0].events if event.kind in ("passed", "failed")]
    assert list(dict.fromkeys(reasons)) == ["Off duty", "Not linked", "They have blocked the bot."]


async def test_when_nobody_is_on_duty_everybody_is_told(story):
    first, second = await story.contact("A", 1, hours="sat"), await story.contact("B", 2, hours="sun")
    story.alert()
    await story.settled()
    assert counts(first, second) == [1, 1] and "Nobody is on duty" in pages(first)[0].text


@pytest.mark.parametrize("leaving", ["blocks", "is removed"])
async def test_an_alert_moves_on_at_once_when_its_only_holder_goes(story, leaving):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.alert()
    await story.settled()
    first.block() if leaving == "blocks" else story.do(lambda w: teams.remove_contact(w, w.session.get(Contact, 1)))
    await story.settled()
    assert counts(second) == [1]


async def test_a_contacts_new_phone_gets_what_is_open_and_the_old_one_can_no_longer_act(story):
    old = await story.contact()
    story.alert()
    await story.settled()
    new = await story.open(story.do(lambda work: invites.invite(work, work.session.get(Contact, 1)).link))
    await story.press(old, "Acknowledge")
    assert counts(new) == [1] and story.alerts()[0].status == "open"


async def test_an_open_alert_follows_a_patient_to_their_new_team(story):
    story.do(teams.add_team, "North")
    await story.contact("Nurse")
    north = await story.contact("North nurse", team="North")
    story.alert()
    story.act("P-1", patients.update_patient, {"team": "north"})
    await story.settled()
    assert "Moved from Care team to North" in pages(north)[0].text


async def test_a_drill_is_labelled_climbs_the_real_ladder_and_ends_by_itself(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.do(lambda work: alerts.start_drill(work, teams.find_team(work, None), 60))
    await story.settled()
    assert "DRILL" in pages(first)[0].text and "No patient is involved" in pages(first)[0].text
    for _ in range(4):
        await story.skip(seconds=60)
    assert counts(first, second) == [1, 1]
    assert story.alerts()[0].outcome == "drill_unanswered" and not second.keyboards


@pytest.mark.one_database
async def test_a_contact_who_is_the_patient_is_not_on_call_for_themselves(story):
    both, lead = await story.contact("Both"), await story.contact("Lead", 2)
    both.open_link(story.patient_link("P-9", **SETTLED))
    await story.settled()
    await story.press(both, "I agree")
    await story.answer(both, {}, before=12)
    story.alert("P-1")
    await story.settled()
    await resolve(story, both)

    await story.say(both, "3")

    assert "P-9" in pages(lead)[0].text and not any("P-9" in page.text for page in pages(both))
    assert story.alerts()[0].note is None


async def test_a_page_that_telegram_rejects_moves_up_at_once_and_blocks_nobody(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.api.fail_next("sendMessage", 400, "Bad Request: something new, on purpose", chat=first, times=2)
    story.alert()
    await story.settled()
    assert len(pages(second)) == 1 and story.count(Chat, Chat.blocked) == 0


@pytest.mark.postgresql_only
async def test_a_block_that_races_an_alert_costs_no_wait(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.patient_link("P-1")
    with story.clinic.writing() as work:
        alerts.raise_alert(work, patients.lock_by_reference(work, "P-1"), AlertKind.HELP)
        first.block()
        await story.until(lambda: story.count(Chat, Chat.blocked))
    await story.settled()
    assert len(pages(second)) == 1
