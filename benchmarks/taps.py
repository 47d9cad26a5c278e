"""Taps a second, and the time from a tap to the next question."""

import asyncio
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

from benchmarks import rig
from bot.demo.botapi import LocalBotApi, Person
from tests.support.processes import end, launch

AT_ONCE = 100
ROUNDS = 3
THINKING = 0.1
"""Between one patient's taps. It lets the next poll arrive, as it has by the time a person has read a question."""


@dataclass(frozen=True)
class Speed:
    taps_a_second: float
    milliseconds: float


async def check_in(person: Person, pause: float = 0) -> list[float]:
    """From an open first question to the score. Returns how long each tap waited for its reply."""
    waits, message = [], person.keyboards[-1]
    while message.buttons:
        await asyncio.sleep(pause)
        started = time.monotonic()
        person.press(message, message.buttons[0])
        message = await person.sees(lambda _: True, timeout=60)
        waits.append(message.at - started)
    if "Your score is" not in message.text:
        raise RuntimeError(f"a check-in ended without a score: {message.text!r}")
    return waits


async def newcomers(api: LocalBotApi, enrol: Callable[[list[Person]], None], count: int) -> list[Person]:
    people = rig.acquaint(api, count)
    enrol(people)
    for person in people:
        person.say("/checkin")
    await asyncio.gather(*(person.sees(lambda message: message.buttons, timeout=60) for person in people))
    return people


async def one_patient(api: LocalBotApi, enrol: Callable[[list[Person]], None]) -> float:
    """The median, in milliseconds."""
    waits = [wait for person in await newcomers(api, enrol, 2) for wait in await check_in(person, THINKING)]
    return 1000 * statistics.median(waits)


async def measure(api: LocalBotApi, enrol: Callable[[list[Person]], None], rounds: int = ROUNDS) -> Speed:
    milliseconds, rates = await one_patient(api, enrol), []
    for _ in range(rounds):
        people = await newcomers(api, enrol, AT_ONCE)
        started = time.monotonic()
        taps = sum(map(len, await asyncio.gather(*map(check_in, people))))
        rates.append(taps / (time.monotonic() - started))
    return Speed(statistics.median(rates), milliseconds)


async def of_peer(concurrency: int, rounds: int = ROUNDS) -> Speed:
    async with rig.bot_api() as api:
        peer = await launch(None, "benchmarks.peer", api.url, api.token, str(concurrency))
        try:
            return await measure(api, lambda _: None, rounds)
        finally:
            await end(peer, outright=True)


async def of_qidsbot(url: str, replicas: int = 1, webhook: bool = False) -> Speed:
    with rig.open_clinic(url) as clinic:
        async with rig.bot_api() as api, rig.serving(api, url, replicas, webhook=webhook):
            return await measure(api, lambda people: rig.enrol(clinic, people))
