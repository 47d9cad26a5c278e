"""The call card, notes, handovers and replies, on the web."""

import pytest

from bot.care.alerting import teams
from bot.care.monitoring import reach
from bot.care.record import messages
from bot.outcomes.flags import Flag
from bot.store.tables import Outgoing, Patient
from tests.dashboard.support import enrol, hand_in, rows

pytestmark = pytest.mark.one_database


@pytest.fixture
def alert(clinic):
    with clinic.writing() as work:
        contact = teams.add_contact(work, teams.find_team(work, None), "Noor")
        teams.link_contact(work, contact, reach.chat_for(work, 77))
        hand_in(work, enrol(work, "P-1", phone="312 555 0100"), 15, safety=2)


async def test_the_card_is_filled_in_by_form_and_shown_once_the_alert_is_taken(member, alert):
    browser = member()
    details = {"address": "12 <i>Invented Road", "date_of_birth": "1980-12-31", "second_phone": "555-0101"}
    assert "“555-0101” is not a whole phone number" in await browser.send_form("/patients/1/details", **details)
    await browser.send_form("/teams/1/protocol", protocol="Ring twice.")
    assert "Invented Road" not in await browser.open("/alerts/1")
    page = await browser.send_form("/alerts/1/acknowledge")
    assert all(part in page for part in ("12 <i>Invented Road", "31 Dec 1980", "Ring twice.", "Not a whole number"))
    assert "+13125550100" in page.all(r'href="tel:([^"]+)')


async def test_the_page_takes_a_note_a_message_and_a_handover(clinic, member, alert):
    browser = member()
    await browser.send_form("/alerts/1/acknowledge")
    assert "Kim coordinator: Rang her GP" in await browser.send_form("/alerts/1/notes", private_note="Rang her GP")
    assert "wrote to them: “Hello”" in await browser.send_form("/alerts/1/message", message="Hello")
    assert "Choose a colleague" in (await browser.send_form("/alerts/1/hand-over", to="99")).error("to")
    assert "Noor is being paged" in await browser.send_form("/alerts/1/hand-over", to="1")
    to_patient = [row.content["text"] for row in rows(clinic, Outgoing) if row.alert_id is None]
    assert any("Hello" in text for text in to_patient) and not any("GP" in text for text in to_patient)


async def test_the_patients_page_shows_the_conversation_both_ways(clinic, clock, member, alert):
    browser = member()
    clinic.do(lambda work: messages.keep(work, work.lock_patient(1), "text", "Can I take them at night?"))
    too_long = await browser.send_form("/patients/1/message", message="x" * 3001)
    assert "3,000" in too_long.error("message") and "x" * 3001 in too_long
    page = await browser.send_form("/patients/1/message", message="Yes, you can")
    conversation = page.text.partition("Conversation")[2]
    assert conversation.index("at night?") < conversation.index("Kim coordinator Not delivered yet Yes, you can")


async def test_a_plan_that_changed_again_is_not_marked_as_reviewed(clinic, member, alert):
    def change(work):
        work.lock_patient(1).plan_changed_at = work.now

    browser = member()
    clinic.do(change)
    shown = (await browser.open("/patients/1")).value("changed_at")
    clinic.do(change)
    again = await browser.send_form("/patients/1/plan/reviewed", changed_at=shown)
    assert "changed again" in again and rows(clinic, Patient)[0].plan_changed_at
    await browser.send_form("/patients/1/plan/reviewed", changed_at=again.value("changed_at"))
    assert not rows(clinic, Patient)[0].plan_changed_at and Flag.PLAN_CHANGED not in Flag(
        rows(clinic, Patient)[0].flags
    )
