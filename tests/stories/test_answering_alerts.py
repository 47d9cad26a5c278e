"""Staff acknowledge an alert, record its outcome and add a note, in the chat."""

import asyncio
import threading

import pytest

from bot.care.alerting import alerts, responding, teams
from bot.care.monitoring import patients
from tests.support.story import counts, pages, resolve, totalling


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


@pytest.mark.both_databases
async def test_acknowledgements_at_the_same_instant_give_one_owner(story):
    alert_id, together = story.alert(), threading.Barrier(4)

    def acknowledge(name):
        together.wait()
        return story.do(lambda work: responding.acknowledge(work, alerts.lock_alert(work, alert_id), name))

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


async def test_a_group_that_migrates_can_acknowledge_its_open_alert(story):
    group, member = story.api.group("Ward"), story.api.person("Cy")
    group.open_link(story.contact_link("Ward group"), by=member)
    story.alert()
    await story.settled()
    group.migrate()
    await story.settled()
    group.press(group.keyboards[-1], "Acknowledge", by=member)
    await story.settled()
    assert story.alerts()[0].status == "acknowledged"


async def test_a_note_never_lands_in_another_patients_record(story):
    nurse = await story.contact()
    story.alert("P-1")
    await story.settled()
    await resolve(story, nurse)
    asked = nurse.messages[-1]
    story.alert("P-2")
    await story.settled()
    nurse.say("About P-2", reply_to=pages(nurse)[-1])
    await story.say(nurse, "About someone")
    assert "not saved" in nurse.messages[-2].text
    nurse.say("About P-1", reply_to=asked)
    await story.settled()
    assert [alert.note for alert in story.alerts()] == ["About P-1", "About P-2"]


async def test_a_new_team_takes_an_acknowledged_alert_afresh(story):
    story.do(teams.add_team, "North")
    old, new = await story.contact("Old"), await story.contact("New", team="North")
    story.alert()
    await story.settled()
    await story.press(old, "Acknowledge")
    story.act("P-1", patients.update_patient, {"team": "North"})
    await story.settled()
    assert "555-0100" in (await story.press(new, "Acknowledge")).text
