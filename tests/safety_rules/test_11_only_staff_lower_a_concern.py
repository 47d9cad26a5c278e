"""Rule 11: only staff lower a concern, and nobody closes an incident over news that they have not been shown."""

import pytest

from bot.care.actions import forms
from bot.care.actor import at_command_line
from bot.care.alerting import teams
from bot.care.monitoring import checkins, patients
from bot.outcomes.flags import Flag
from bot.store.tables import AuditEntry, Incident
from tests.support.story import everything, keyboard, pages


async def not_reached(story):
    nurse, patient = await story.contact(), await story.patient(phone="312-555-0100")
    await story.check_in(patient, {12: 2})
    await story.resolve(nurse, "Could not reach")
    return nurse, patient


async def test_rule_11_could_not_reach_them_keeps_it_open_and_their_answer_rings_the_owner(story):
    nurse, patient = await not_reached(story)
    rank = story.record().rank
    await story.say(patient, "That number is old, ring 555-0199")
    assert "555-0199" in pages(nurse)[-1].text and len(pages(nurse)) == 2
    await story.say(patient, "/checkin")
    await story.check_in(patient, {})
    assert story.record().rank == rank and Flag.NOT_REACHED in Flag(story.record().flags)
    await story.press(nurse, "Record")
    await story.press(nurse, "Spoke")
    assert Flag.NOT_REACHED not in Flag(story.record().flags) and story.alerts()[0].status == "resolved"


async def test_rule_11_a_retry_falls_due_and_climbs_if_it_is_ignored(story):
    nurse, patient = await not_reached(story)
    lead = await story.contact("Lead", 2)
    await story.skip(minutes=29)
    assert len(pages(nurse)) == 1 and story.alerts()[0].status == "acknowledged"
    await story.skip(minutes=1)
    assert "try the patient again" in pages(nurse)[-1].text and "3125550100" in pages(nurse)[-1].text
    for _ in range(2):
        await story.skip(minutes=15)
    assert "Could not reach them" in pages(lead)[0].text
    await story.resolve(lead, "Could not reach")
    assert everything(patient).count("tried to reach you") == 1 and "Nobody on your" not in everything(patient)


@pytest.mark.one_database
@pytest.mark.parametrize("button", ["as it was shown", "from 0.1.0"])
async def test_rule_11_an_outcome_in_the_chat_is_refused_until_the_news_is_shown(story, button):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, {12: 2})
    await story.press(nurse, "Acknowledge")
    await story.say(patient, "thanks")
    await story.press(nurse, "Record")
    menu = nurse.keyboards[-1]
    await story.skip(minutes=2)
    await story.say(patient, "I lied")
    assert "I lied" in nurse.messages[-1].text and not nurse.messages[-1].silent
    nurse.press_data(menu, menu.button("Spoke").data if button == "as it was shown" else "alert:1:resolve:spoke")
    await story.until(lambda: any("there is news" in toast for toast in nurse.toasts))
    assert story.alerts()[0].status == "acknowledged"
    await story.settled()
    await story.press(nurse, "Record")
    await story.press(nurse, "Spoke")
    assert story.alerts()[0].status == "resolved"


@pytest.mark.one_database
async def test_rule_11_a_command_shows_the_news_in_place_of_taking_the_outcome(story, qidsbot):
    _, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    await story.say(patient, "I lied \x1b[2J")
    resolve = ("alert", "resolve", "1", "--by", "Ann", "--outcome", "spoke")
    refusal = qidsbot.fails(*resolve)
    assert "I lied" in refusal and "\x1b" not in refusal and story.alerts()[0].status == "open"
    assert qidsbot(*resolve) == "Resolved.\n"


async def test_rule_11_one_incident_has_one_owner_and_the_patient_hears_of_it_as_a_whole(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.check_in(patient, {12: 2})
    await story.press(nurse, "Acknowledge")
    await story.press(nurse, "Record")
    menu = keyboard(nurse)
    await story.say(patient, "/help")
    await story.press(patient, "I need help")
    await story.press(nurse, "Spoke", menu)
    assert "finished following up" not in everything(patient) and story.count(Incident) == 1
    await story.resolve(nurse)
    assert [alert.status for alert in story.alerts()] == ["resolved"] * 2
    assert everything(patient).count("finished following up") == 1
    assert [(entry.actor, entry.action) for entry in story.rows(AuditEntry)][-3:] == [
        ("contact 1", "acknowledged an alert"),
        ("contact 1", "viewed a call card"),
        ("contact 1", "resolved an alert"),
    ]


@pytest.mark.one_database
async def test_rule_11_reading_cannot_settle_a_risk_answer(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.risk_answer(patient)
    await story.press(nurse, "Acknowledge")
    nurse.press_data(keyboard(nurse), "alert:1:resolve:read:999")
    await story.settled()
    assert story.alerts()[0].status == "acknowledged"


async def test_rule_11_a_move_is_a_handover_that_both_teams_see(story):
    story.do(teams.add_team, "North")
    old, new, patient = await story.contact("Old"), await story.contact("New", team="North"), await story.patient()
    await story.check_in(patient, {12: 2})
    await story.press(old, "Acknowledge")
    story.act("P-1", patients.update_patient, {"team": "North"})
    await story.skip(minutes=16)
    assert "P-1 has moved to North" in old.messages[-1].text and not old.keyboards
    assert "Old took this" in pages(new)[-1].text and "Nobody on your" not in everything(patient)


@pytest.mark.parametrize("resolved", [False, True])
async def test_rule_11_a_form_entered_on_the_wrong_patient_is_no_reason_to_watch_them(story, resolved):
    nurse, patient = await story.contact(), await story.patient()
    entered = story.act("P-1", checkins.enter_form, "qids-sr16", {"12": 3}, "A typist")
    story.do(forms.mark_in_error, at_command_line(), 1, entered.id, "Wrong patient")
    await story.settled()
    if resolved:
        await story.resolve(nurse)
    assert "Because of what you told me" not in (await story.say(patient, "/pause")).text
    assert len(pages(nurse)) == len(story.alerts()) == 1


@pytest.mark.one_database
async def test_rule_11_withdrawing_one_form_leaves_the_watch_that_another_began(story):
    nurse, patient = await story.contact(), await story.patient()
    await story.say(patient, "/help")
    await story.press(patient, "I need help")
    await story.resolve(nurse)
    entered = story.act("P-1", checkins.enter_form, "qids-sr16", {"12": 3}, "A typist")
    story.do(forms.mark_in_error, at_command_line(), 1, entered.id, "Wrong patient")
    assert "Because of what you told me" in (await story.say(patient, "/pause")).text
