"""What keeps a patient high on the worklist, and what lets them down it."""

from datetime import timedelta

import pytest

from bot.care.alerting import alerts, risk
from bot.care.monitoring import patients
from bot.outcomes.flags import Flag
from bot.safety.rules import AlertKind
from bot.store.tables import PatientStatus
from tests.dashboard.support import enrol, enter, flags, hand_in


@pytest.mark.one_database
async def test_someone_who_could_not_be_reached_is_a_concern_until_staff_say_otherwise(clinic, clock, member):
    enter(clinic, 15, days_ago=1)
    clinic.do(lambda work: alerts.raise_alert(work, work.lock_patient(1), AlertKind.HELP, urgent=True))
    browser = member()
    assert "attempt is logged" in await browser.send_form("/alerts/1/resolve", outcome="not_reached")
    clock.advance(timedelta(minutes=5))
    clinic.do(lambda work: risk.heard_from(work, work.lock_patient(1)))
    enter(clinic, 12, instrument="qids-c16")
    assert "P-1 Alert needs an outcome Not reached after an alert" in await browser.open("/?show=alerts")
    await browser.send_form("/alerts/1/resolve", outcome="spoke")
    assert (await browser.open("/?show=calm")).patients == ["P-1"]


@pytest.mark.one_database
async def test_someone_whom_an_earlier_release_left_as_not_reached_is_cleared_only_by_staff(clinic, member):
    enter(clinic, 15, days_ago=1)
    clinic.do(lambda work: setattr(work.lock_patient(1), "not_reached_at", work.now))
    enter(clinic, 12)
    browser = member()
    assert "P-1 Not reached after an alert" in await browser.open("/?show=safety")
    await browser.send_form("/patients/1/reached")
    assert (await browser.open("/?show=calm")).patients == ["P-1"]


@pytest.mark.one_database
async def test_an_alert_raised_to_urgent_goes_first_and_someone_who_stopped_is_out_of_touch(clinic, member):
    with clinic.writing() as work:
        hand_in(work, enrol(work, "ordinary"), 15, safety=2)
        risk.safety_answer_given(work, hand_in(work, enrol(work, "urgent"), 15, safety=2), 2, 3)
        patients.set_status(work, enrol(work, "left"), PatientStatus.STOPPED)
    browser = member()
    page = await browser.open("/?show=alerts")
    assert page.patients == ["urgent", "ordinary"] and "urgent Urgent alert 15" in page
    assert (await browser.open("/?show=quiet")).patients == ["left"]


def test_a_rating_and_a_self_report_do_not_overrule_each_other_until_the_rating_is_old(clinic):
    enter(clinic, 15, safety=1, days_ago=50)
    enter(clinic, 15, days_ago=45, instrument="qids-c16")
    assert flags(clinic) == Flag.SAFETY_ITEM_AT_1
    enter(clinic, 15, safety=2, days_ago=40, instrument="qids-c16")
    enter(clinic, 15, days_ago=35)
    assert Flag.RISK_ANSWER in flags(clinic)
    enter(clinic, 15, days_ago=10)
    assert flags(clinic) == Flag.OPEN_ALERT | Flag.WATCHED
