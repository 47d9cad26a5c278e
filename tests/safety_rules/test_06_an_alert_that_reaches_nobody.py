"""Rule 6: an alert that can reach nobody stays open and in sight."""

import logging

from bot.care.alerting import escalation
from tests.support.story import pages


async def test_rule_6_an_alert_with_nowhere_to_go_stays_loud_and_goes_out_when_it_can(story, caplog):
    patient = await story.patient()
    await story.risk_answer(patient)
    assert "can't reach anyone" in patient.messages[-2].text
    await story.skip(minutes=20)
    assert sum(r.levelno == logging.ERROR and "nowhere to go" in r.message for r in caplog.records) == 2
    assert len(story.do(escalation.unreachable_teams)) == 1

    nurse = await story.contact()
    assert len(pages(nurse)) == 1
