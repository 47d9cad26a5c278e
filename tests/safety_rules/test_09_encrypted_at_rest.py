"""Rule 9: identities and free text are encrypted."""

import subprocess

import pytest

from bot.errors import Problem
from bot.store.tables import Base, Outgoing
from bot.store.upgrade import open_database


@pytest.mark.both_databases
async def test_rule_9_identities_and_free_text_are_encrypted_queued_messages_too(story):
    nurse = await story.contact("Nurse Zebedee")
    patient = await story.patient(name="Quentin Xylophone", phone="555-867-5309")
    await story.risk_answer(patient)
    await story.say(patient, "marmalade thunderstorm")
    story.api.fail_next("editMessageText", 502, "Bad Gateway", times=1000)
    await story.press(nurse, "Acknowledge")
    assert any("5558675309" in row.content["text"] for row in story.rows(Outgoing))

    with story.clinic.database.engine.connect() as connection:
        raw = [connection.exec_driver_sql(f"SELECT * FROM {table}").all() for table in Base.metadata.tables]
    stored = repr([[tuple(row) for row in rows] for rows in raw]).encode()
    if file := story.clinic.database.file:
        stored += subprocess.check_output(["cat", file, f"{file}-wal"])
    assert b"P-1" in stored
    for secret in ("Zebedee", "Xylophone", "867-5309", "8675309", "marmalade", patient.id, nurse.id, story.api.token):
        assert str(secret).encode() not in stored


def test_rule_9_a_wrong_key_is_refused_at_start(database_url):
    with pytest.raises(Problem, match="secret key is not the one"):
        open_database(database_url, "some other key, also long enough to pass")
