"""A clinic as release 0.1.0 left it: its database, and the messages and links in people's hands."""

import gzip
import json
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import psycopg
import pytest

from bot.care.clinic import Clinic
from bot.clock import MovableClock
from bot.demo.botapi import Button
from bot.demo.botapi.message import Message


@pytest.fixture
def left(database_kind):
    """What release-0.1.0/make.py wrote."""
    return json.loads(gzip.decompress((Path(__file__).parent / f"release-0.1.0/{database_kind}.json.gz").read_bytes()))


@pytest.fixture
def database_url(request, database_kind, left, tmp_path):
    if database_kind == "sqlite":
        with closing(sqlite3.connect(tmp_path / "qidsbot.db")) as connection:
            connection.executescript(f"PRAGMA journal_mode=WAL; {left['dump']}")
        yield f"sqlite:///{tmp_path}/qidsbot.db"
    else:
        postgres = request.getfixturevalue("postgres")
        name = postgres.create()
        with psycopg.connect(postgres.url(name)) as connection:
            connection.execute(left["dump"])
        yield postgres.url(name)
        postgres.drop(name)


@pytest.fixture
def clock(left):
    return MovableClock(datetime.fromisoformat(left["stopped_at"]) + timedelta(seconds=30))


@pytest.fixture
def clinic(settings, clock):
    """Opening it is the upgrade."""
    with closing(Clinic.open(settings, clock)) as clinic:
        yield clinic


@pytest.fixture
def people(api, left, clock):
    """By name or reference, each with the bot's messages still in their chat."""
    api.restart_update_ids(left["next_update_id"])
    people = {}
    for chat in left["chats"]:
        person = people[chat["name"]] = api.person(chat["name"])
        assert person.id == chat["id"]
        person.unblock(quietly=True)
        for _ in range(chat["last_message_id"]):
            person.next_message_id()
        for message in chat["messages"]:
            rows = tuple(tuple(Button(*button) for button in row) for row in message["rows"])
            person.show(Message(message["id"], person.id, clock.now(), message["text"], message["html"], rows=rows))
    return people


@pytest.fixture
async def story(people, story):
    await story.settled()
    return story
