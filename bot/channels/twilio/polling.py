"""Lists the texts that have come in, and asks after those that went out. A webhook is lost to any restart."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from bot.care.clinic import Clinic, Work
from bot.care.sweeps import TEXTS_READ_TO
from bot.channels.arrivals import UNKEYED, already_seen
from bot.channels.outgoing import Result
from bot.channels.sms.replies import Text
from bot.channels.twilio import refusals
from bot.channels.twilio.client import Refused, Twilio, Unreachable, read_date
from bot.channels.twilio.intake import TextIntake
from bot.health import PATIENCE, TEXT_POLL, Pulse
from bot.store.database import UNAVAILABLE
from bot.store.facts import get_fact, set_fact
from bot.store.locks import Locks
from bot.store.tables import Way

log = logging.getLogger(__name__)

LOCK = "text poller"
OVERLAP = timedelta(minutes=10)
"""A text can be listed some time after the date that it bears."""
NOTE_PLACE_EVERY = timedelta(minutes=1)
MOST_LOOKED_UP = 10_000

Awaited = Callable[[Work], Sequence[tuple[str, str]]]
Record = Callable[[Work, Result], None]


class Poller:
    """One process polls, and the rest stand by."""

    def __init__(
        self,
        clinic: Clinic,
        twilio: Twilio,
        intake: TextIntake,
        locks: Locks,
        pulse: Pulse,
        awaited: Awaited,
        record: Record,
    ) -> None:
        self._clinic, self._twilio, self._intake, self._locks, self._pulse = clinic, twilio, intake, locks, pulse
        self._awaited, self._record = awaited, record
        self._taken: set[str] = set()
        """Saves asking the database again about each text in the overlap."""
        pulse.beat(TEXT_POLL)

    async def run(self) -> None:
        # Apart, so that a patient's text never waits for news of a hundred prompts.
        await asyncio.gather(self._repeat(self.read_texts, TEXT_POLL), self._repeat(self.ask_results, "result poll"))

    async def read_texts(self) -> None:
        read_to = await asyncio.to_thread(self._read_to)
        listed, now = await self._list(read_to and read_to - OVERLAP)
        since = min(read_to or now, now) - OVERLAP
        texts = [text for each in reversed(listed) if (text := _text_in(each)) and (text.written_at or now) >= since]
        self._taken &= {text.id for text in texts}
        # After a restart, a new text must not wait while each old one is tried again.
        if unknown := [text.id for text in texts if text.id not in self._taken]:
            self._taken |= await asyncio.to_thread(self._stored, unknown[:MOST_LOOKED_UP])
        for text in texts:
            if text.id not in self._taken and await self._intake.take(text):
                self._taken.add(text.id)
        if len(self._taken) == len({text.id for text in texts}) and abs(now - (read_to or since)) >= NOTE_PLACE_EVERY:
            await asyncio.to_thread(
                self._clinic.do, lambda work: set_fact(work.session, TEXTS_READ_TO, now.isoformat())
            )

    async def ask_results(self) -> None:
        for way, reference in await asyncio.to_thread(self._due):
            found = await (self._call if way == Way.CALL else self._message)(reference)
            result = refusals.result_for(reference, found.get("status"), found.get("error_code"))
            await asyncio.to_thread(self._clinic.do, self._record, result)

    async def _message(self, sid: str) -> dict[str, Any]:
        try:
            return (await self._twilio.get(f"/Messages/{sid}.json")).body
        except Refused as refusal:
            if refusal.status != 404:
                raise
            return {}

    async def _call(self, sid: str) -> dict[str, Any]:
        newest = await self._twilio.get("/Calls.json", {"From": self._clinic.settings.twilio_from or ""})
        return next((call for call in newest.body["calls"] if call.get("sid") == sid), {})

    async def _repeat(self, job: Callable[[], Awaitable[None]], name: str) -> None:
        clock, complaint = self._clinic.clock, ""
        worked_at = clock.steady()
        while True:
            try:
                if await asyncio.to_thread(self._locks.take, LOCK):
                    await job()
                worked_at, complaint = clock.steady(), ""
                self._pulse.faults.pop(name, None)
            except Exception as error:
                if (reason := _reason(error)) != complaint:
                    expected = isinstance(error, (Refused, Unreachable, *UNAVAILABLE))
                    log.warning("The %s failed. %s Trying again.", name, reason, exc_info=not expected)
                complaint = reason
                if name == TEXT_POLL and clock.steady() - worked_at > PATIENCE:
                    self._pulse.faults[name] = f"Texts from patients cannot be fetched. {reason}"
            if name == TEXT_POLL:
                self._pulse.beat(name)
            await asyncio.sleep(self._clinic.settings.twilio_poll_seconds)

    async def _list(self, since: datetime | None) -> tuple[list[dict[str, Any]], datetime]:
        """Newest first, and Twilio's time as the listing began."""
        fields = {"To": self._clinic.settings.twilio_from or "", "PageSize": "1000" if since else "50"}
        if since:
            fields["DateSent>"] = f"{since.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
        reply = await self._twilio.get("/Messages.json", fields)
        now, listed = reply.at or self._clinic.clock.now(), list(reply.body["messages"])
        oldest = since or now - OVERLAP
        while (more := reply.body.get("next_page_uri")) and listed and (_written(listed[-1]) or now) >= oldest:
            reply = await self._twilio.get(more)
            listed += reply.body["messages"]
        return listed, now

    def _stored(self, ids: Sequence[str]) -> set[str]:
        with self._clinic.reading() as work:
            return {mark.removeprefix(UNKEYED) for mark in already_seen(work, [UNKEYED + each for each in ids])}

    def _read_to(self) -> datetime | None:
        with self._clinic.reading() as work:
            noted = get_fact(work.session, TEXTS_READ_TO)
        return datetime.fromisoformat(noted) if noted else None

    def _due(self) -> Sequence[tuple[str, str]]:
        with self._clinic.reading() as work:
            return self._awaited(work)


def _text_in(listed: dict[str, Any]) -> Text | None:
    if listed.get("direction") != "inbound" or listed.get("status") == "receiving":
        return None
    media = None if str(listed.get("num_media") or 0) == "0" else ""
    return Text(listed["sid"], str(listed.get("from")), listed.get("body") or "", _written(listed), media)


def _written(listed: dict[str, Any]) -> datetime | None:
    return read_date(listed.get("date_sent") or listed.get("date_created"))


def _reason(error: Exception) -> str:
    if isinstance(error, Refused):
        return refusals.OUR_SET_UP.get(error.code, f"Twilio refused the request (HTTP {error.status}).")
    if isinstance(error, UNAVAILABLE):
        return "The database cannot be reached."
    return str(error) if isinstance(error, Unreachable) else f"Something went wrong ({type(error).__name__})."
