import asyncio
import threading

import pytest

from bot.care.alerting import alerts, teams
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.outcomes.flags import Flag
from bot.store.tables import Contact
from tests.support.story import pages, totalling


def counts(*contacts):
    return [len(pages(contact)) for contact in contacts]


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
    assert reasons == ["Off duty", "Not linked", "Has blocked the bot", "Telegram refuses this chat."]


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


async def test_the_owner_gets_the_number_and_the_others_see_who_took_it(story):
    ann, bo = await story.contact("Ann"), await story.contact("Bo")
    patient = await story.patient(phone="555-0100")
    for total in (18, 12):
        await story.check_in(patient, totalling(total))
    await story.say(patient, "/checkin")
    await story.risk_answer(patient)
    (anns,), (bos,) = pages(ann), pages(bo)
    assert "18 → 12 (baseline 18)" in anns.text and "555-0100" not in anns.text

    ann.press(anns, "Acknowledge")
    await story.press(bo, "Acknowledge", bos)

    assert "555-0100" in pages(ann)[0].text
    assert "Acknowledged by Ann" in pages(bo)[0].text and "555-0100" not in pages(bo)[0].text
    assert await story.until(lambda: bo.toasts) == ["Already taken by Ann."]


async def test_acknowledgements_at_the_same_instant_give_one_owner(story):
    alert_id, together = story.alert(), threading.Barrier(4)

    def acknowledge(name):
        together.wait()
        return story.do(lambda work: alerts.acknowledge(work, alerts.lock_alert(work, alert_id), name))

    won = await asyncio.gather(*(asyncio.to_thread(acknowledge, name) for name in "ABCD"))
    assert won.count(True) == 1
    assert story.alerts()[0].acknowledged_by == "ABCD"[won.index(True)]


async def test_an_acknowledged_alert_is_chased_until_it_has_an_outcome(story):
    ann, lead = await story.contact("Ann", 1), await story.contact("Lead", 2)
    story.alert()
    await story.settled()
    await story.press(ann, "Acknowledge")
    await story.skip(hours=1)
    assert counts(ann, lead) == [2, 0] and "no recorded outcome" in ann.messages[-1].text
    await story.skip(hours=1)
    assert counts(ann, lead) == [3, 1] and "555-0100" in pages(lead)[0].text

    await story.press(lead, "Record")
    await story.press(lead, "Urgent visit")
    await story.skip(hours=3)
    assert counts(ann, lead) == [3, 1] and "Resolved by Lead" in pages(ann)[-1].text


async def test_only_the_teams_own_linked_staff_can_act(story):
    story.do(teams.add_team, "North")
    nurse, outsider = await story.contact("Nurse"), await story.contact("Outsider", team="North")
    patient = await story.patient()
    story.alert()
    await story.settled()
    for person in (outsider, patient):
        for data in ("alert:1:ack", "alert:1:resolve:spoke", "alert:1:choose"):
            person.press_data(person.messages[-1], data)
    await story.settled()
    assert counts(nurse, outsider, patient) == [1, 0, 0]
    assert story.alerts()[0].status == "open"


async def test_an_open_alert_follows_a_patient_to_their_new_team(story):
    story.do(teams.add_team, "North")
    await story.contact("Nurse")
    north = await story.contact("North nurse", team="North")
    story.alert()
    story.act("P-1", patients.update_patient, {"team": "north"})
    await story.settled()
    assert "Moved from Care team to North" in pages(north)[0].text


@pytest.mark.parametrize("quietly", [False, True])
async def test_a_group_is_a_contact_and_survives_its_migration(story, quietly):
    group, member = story.api.group("Ward"), story.api.person("Cy")
    group.open_link(story.contact_link("Ward group"), by=member)
    await story.settled()
    group.migrate(quietly)
    story.alert()
    await story.until(lambda: pages(group), "the page")

    for button in ("Acknowledge", "Record", "Spoke"):
        await story.settled()
        group.press(group.keyboards[-1], button, by=member)
    await story.settled()
    group.say("lunch, anyone?", by=member)
    group.say("Safe at home", by=member, reply_to=group.messages[-1])
    await story.settled()

    (alert,) = story.alerts()
    assert (alert.acknowledged_by, alert.note) == ("Cy (Ward group)", "Safe at home")


@pytest.mark.parametrize("leaving", ["/stop", "/pause", "block", "block unbeknown"])
async def test_leaving_after_a_risk_answer_is_raised_with_the_team(story, leaving):
    nurse, patient, calm = await story.contact(), await story.patient("P-1"), await story.patient("P-2")
    await story.check_in(patient, {12: 2})
    for button in ("Acknowledge", "Record", "Spoke"):
        await story.press(nurse, button)

    for person in (patient, calm):
        person.say(leaving) if leaving[0] == "/" else person.block(quietly="unbeknown" in leaving)
    await story.settled()
    await story.skip(days=7)

    assert "after a risk answer" in pages(nurse)[1].text and "P-1" in pages(nurse)[1].text
    assert [alert.status for alert in story.alerts()] == ["resolved", "open"]
    assert Flag.SILENT_AFTER_RISK in Flag(story.record().flags)


async def test_silence_after_a_risk_answer_is_raised_with_the_team(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    await story.press(nurse, "Acknowledge")
    await story.skip(minutes=50)
    await story.press(patient, "0")
    await story.skip(minutes=50)
    assert len(story.alerts()) == 1
    await story.skip(minutes=10)
    assert "Silent after a risk answer" in pages(nurse)[-1].text
    assert Flag.SILENT_AFTER_RISK in Flag(story.record().flags)


async def test_a_missed_check_in_after_a_risk_answer_is_raised_with_the_team(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, {12: 2})
    for button in ("Acknowledge", "Record", "Could not reach"):
        await story.press(nurse, button)
    assert "tried to reach you" in patient.messages[-1].text
    await story.skip(days=7)
    await story.skip(days=4)
    assert "The next check-in was missed" in pages(nurse)[-1].text


async def test_a_drill_is_labelled_climbs_the_real_ladder_and_ends_by_itself(story):
    first, second = await story.contact("A", 1), await story.contact("B", 2)
    story.do(lambda work: alerts.start_drill(work, teams.find_team(work, None), 60))
    await story.settled()
    assert "DRILL" in pages(first)[0].text and "No patient is involved" in pages(first)[0].text
    for _ in range(4):
        await story.skip(seconds=60)
    assert counts(first, second) == [1, 1]
    assert story.alerts()[0].outcome == "drill_unanswered" and not second.keyboards
