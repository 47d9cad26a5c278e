"""Made the files beside it, by running release 0.1.0 itself. It is a record: never make them again.

They stand for clinics' real databases, which no later change can touch. If a test of them fails, mend the migration.

    cd a-checkout-of-28b61a2 && PYTHONPATH=. python /path/to/make.py
"""

import asyncio
import gzip
import json
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from bot.care import accounts, ack_links, passwords, prompts, teams
from bot.care.clinic import Clinic
from bot.clock import MovableClock
from bot.demo.botapi import LocalBotApi
from bot.settings import Settings
from bot.store.tables import Alert, Contact, Outgoing
from bot.store.upgrade import known_revisions
from tests.conftest import SECRET, START
from tests.dashboard.support import PASSWORD
from tests.support.postgres import Postgres
from tests.support.story import Story, keyboard

HERE = Path(__file__).parent


async def live(story):
    """Returns the people by name, and the links that they hold."""
    people = {}

    async def nurse(name, team):
        story.do(teams.add_team, team)
        people[name] = await story.contact(name, team=team)
        return people[name]

    async def patient(reference, **details):
        people[reference] = await story.patient(reference, **details)
        return people[reference]

    async def ask_for_help(person):
        await story.say(person, "/help")
        await story.press(person, "I need help")

    await nurse("Ann", "Open")
    people["Lead"] = await story.contact("Lead", 2, team="Open")
    await story.risk_answer(await patient("OPEN", team="Open", phone="555-0101"), 3)

    bo, two = await nurse("Bo", "Two"), await patient("TWO", team="Two", phone="555-0102")
    await story.risk_answer(two)
    await story.press(bo, "Acknowledge")
    await ask_for_help(two)

    for name, reference, outcome in (("Cy", "UNREACHED", "Could not reach"), ("Di", "NOTED", "Spoke")):
        resolver = await nurse(name, reference.title())
        await story.check_in(await patient(reference, team=reference.title()), {5: 3, 12: 2})
        for button in ("Acknowledge", "Record", outcome):
            await story.press(resolver, button)

    people["Usual"] = await story.contact("Usual")
    await story.answer(await patient("HALF"), {1: 2, 5: 3}, before=10)
    for reference, details in (("ZONE", {}), ("SLOT", {"timezone": "America/Chicago"})):
        people[reference] = await story.open(story.patient_link(reference, **details))
        await story.press(people[reference], "I agree")
    for reference in ("PGI", "PLAN", "UNREAD", "PROMPTED", "CHARTED"):
        await story.check_in(await patient(reference, pgi="yes" if reference == "PGI" else "no"), {5: 2})
    for reference in ("PGI", "CHARTED"):
        await story.check_in(people[reference], {5: 1})
    await story.say(people["PLAN"], "/plan")
    await story.press(people["PLAN"], "Write")
    await story.say(people["PLAN"], "I stop sleeping")
    await story.say(people["UNREAD"], "The tablets make me dizzy")

    eve, queued = await nurse("Eve", "Queued"), await patient("QUEUED", team="Queued", phone="555-0103")
    await story.answer(queued, {}, before=12)
    for person in (eve, queued, people["CHARTED"]):
        for method in ("sendMessage", "sendPhoto", "editMessageText", "editMessageReplyMarkup"):
            story.api.fail_next(method, 502, "Bad Gateway", chat=person, times=1000)
    queued.press(keyboard(queued), "2")
    await story.say(people["CHARTED"], "/progress")
    await story.stop()
    story.act("PROMPTED", prompts.send_now)

    links = {"patient": story.patient_link("INVITED"), "contact": story.contact_link("Newcomer", 3)}
    with story.clinic.writing() as work:
        signed = ack_links.ack_link(work, work.session.get(Alert, 1), work.session.get(Contact, 1))
        every_team = [teams.find_team(work, name) for name in (None, "Open", "Two", "Unreached", "Noted", "Queued")]
        accounts.add_user(work, "kim", "Kim", "clinician", every_team, passwords.hash_password(PASSWORD))

    waiting = [story.record(reference).awaiting.partition(":")[0] for reference in ("ZONE", "SLOT", "PGI", "PLAN")]
    assert waiting == ["zone", "slot", "pgi", "plan"]
    statuses = [alert.status for alert in story.alerts()]
    assert statuses == ["open", "acknowledged", "open", "resolved", "resolved", "open"]
    assert len({row.lane for row in story.rows(Outgoing)}) == 4
    return people, links | {"signed": urlsplit(signed).path}


async def run(url):
    """Returns what is outside the database: the time, the links, and each person's chat."""
    clock = MovableClock(START)
    api = LocalBotApi(clock)
    await api.start()
    telegram = {"telegram_token": api.token, "telegram_api_url": api.url, "bot_username": api.username}
    settings = Settings(database_url=url, secret_key=SECRET, country="US", http_port=0, telegram_rate=0, **telegram)
    with closing(Clinic.open(settings, clock)) as clinic:
        story = Story(clinic, api)
        await story.start()
        people, links = await live(story)
    await api.stop()
    chats = [
        {
            "name": name,
            "id": person.id,
            "last_message_id": max(person.transcript),
            "messages": [{"id": m.id, "text": m.text, "html": m.html, "rows": m.rows} for m in person.messages],
        }
        for name, person in people.items()
    ]
    next_update = api._world.updates.next_id
    return {"stopped_at": clock.now().isoformat(), "links": links, "next_update_id": next_update, "chats": chats}


def save(kind, outside, dump):
    (HERE / f"{kind}.json.gz").write_bytes(gzip.compress(json.dumps(outside | {"dump": dump}, indent=1).encode()))


def main():
    assert known_revisions() == ["0001"], "This is not release 0.1.0."
    with tempfile.TemporaryDirectory() as folder:
        outside = asyncio.run(run(f"sqlite:///{folder}/qidsbot.db"))
        with closing(sqlite3.connect(f"{folder}/qidsbot.db")) as connection:
            save("sqlite", outside, "\n".join(connection.iterdump()))

    postgres = Postgres()
    try:
        url = postgres.url(postgres.create())
        outside = asyncio.run(run(url))
        dump = subprocess.check_output(
            [postgres.server.bin_path / "pg_dump", "--inserts", "--no-owner", url], text=True
        )
        # Lines that begin with a backslash are for psql.
        save("postgresql", outside, "\n".join(line for line in dump.splitlines() if not line.startswith("\\")))
    finally:
        postgres.stop()


if __name__ == "__main__":
    main()
