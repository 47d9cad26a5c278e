"""`make faults` runs these at full size, and prints the table in docs/safety.md."""

import os

import pytest

from tests.faults.storm import Storm
from tests.support.postgres import Postgres

KILLS = int(os.environ.get("STORM_KILLS", "0"))
"""In all, shared between the set-ups. Without it, each gets one of every trouble."""
SEED = int(os.environ.get("STORM_SEED", "1"))

SETUPS = {
    "sqlite": "SQLite",
    "postgresql-webhook": "PostgreSQL, two replicas, webhook",
    "postgresql-polling": "PostgreSQL, two replicas, polling",
}
CHANNELS = {"telegram": "Telegram", "web": "Web chat", "sms": "Texts"}
BY_CHANNEL = {
    "answers": "answers stored once",
    "patients": "right totals",
    "alerts": "alerts delivered, and closed by the nurse",
    "messages": "messages in an incident that reached the nurse",
}
ROWS = {
    "Kills, all with work in hand": "{kills:,}",
    "Telegram outages; 429s": "{outages}; {429s}",
    "Telegram's refusals; web-filter pages": "{refusals}; {filter pages}",
    "Twilio outages; 429s; web-filter pages": "{Twilio outages}; {Twilio 429s}; {Twilio filter pages}",
    "Mail outages": "{mail outages}",
    "Clock steps; database crashes or lock-outs": "{clock steps}; {database failures}",
    "Duplicate updates; duplicate Twilio webhooks": "{duplicate updates:,}; {duplicate webhooks:,}",
    "Double taps; web forms sent again": "{double taps:,}; {forms sent again:,}",
    "Texts that crossed and were asked again; that alerted": "{crossed texts:,}; {crossed texts that alerted:,}",
    **{
        f"{name}: {label}": f"{{{channel} {figure}:,}} of {{{channel} {figure}:,}}"
        for channel, name in CHANNELS.items()
        for figure, label in BY_CHANNEL.items()
    },
    "Alerts that reached the second nurse by e-mail, text and call": "{alerts:,} of {alerts:,}",
}


@pytest.fixture(scope="module")
def results():
    """Only a storm that lost nothing gets a column."""
    yield (columns := {})
    print(f"\n\n| One run, seed {SEED} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for label, cell in ROWS.items():
        print(f"| {label} | {' | '.join(cell.format_map(figures) for figures in columns.values())} |")


@pytest.fixture
def own_postgres():
    """The storm crashes it."""
    server = Postgres()
    yield server
    server.stop()


@pytest.mark.parametrize("setup", SETUPS)
@pytest.mark.extra
async def test_rule_8_and_nothing_is_lost_in_a_storm(setup, request, tmp_path, results):
    postgres = request.getfixturevalue("own_postgres") if setup != "sqlite" else None
    kills = len(range(list(SETUPS).index(setup), KILLS, len(SETUPS))) or 5

    results[SETUPS[setup]] = figures = await Storm(tmp_path, postgres, setup.endswith("webhook"), kills, SEED).run()

    assert figures["kills"] == kills and all(figures[f"{channel} patients"] for channel in CHANNELS)
