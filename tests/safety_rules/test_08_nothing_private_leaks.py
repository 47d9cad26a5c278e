"""Rule 8: logs, metrics and prompts give nothing away. tests/faults searches the logs of real processes too."""

import logging
import sys

from bot.logs import CarefulFormatter
from bot.wording.phrasebook import built_in_messages
from tests.support.probes import get
from tests.support.story import pages


def test_rule_8_prompts_do_not_name_the_illness():
    prompts = " ".join(text for key, text in built_in_messages().items() if key.startswith("prompt.")).lower()
    assert "check-in" in prompts
    assert not any(word in prompts for word in ("depress", "mood", "qids", "suicid", "symptom", "mental"))


async def test_rule_8_metrics_count_things_and_name_nobody(story):
    nurse, patient = await story.contact("Zebedee"), await story.patient("REF-77", name="Xylophone")
    await story.risk_answer(patient)
    _, metrics = await get(story, "/metrics")
    assert 'qidsbot_alerts{status="open"} 1.0' in metrics and 'qidsbot_updates_total{outcome="handled"}' in metrics
    assert pages(nurse)
    assert not any(str(secret) in metrics for secret in ("Zebedee", "Xylophone", "REF-77", patient.id, nurse.id))


def test_rule_8_a_logged_exception_shows_where_and_never_what():
    secret, token = "marma" + "lade", "123456:" + "A" * 35
    try:
        try:
            raise KeyError(secret)
        except KeyError as error:
            raise ValueError(secret) from error
    except ValueError:
        record = logging.LogRecord("bot", logging.ERROR, "", 0, "Calling %s", (f"/bot{token}/x",), sys.exc_info())
    line = CarefulFormatter().format(record)
    assert "KeyError" in line and "ValueError" in line and __file__ in line
    assert secret not in line and token not in line
