"""A risk tap behind a Monday morning's prompts, with Telegram's limit enforced."""

import asyncio
import time
from dataclasses import dataclass
from datetime import timedelta

from benchmarks import rig, taps
from bot.care import sweeps
from bot.demo.botapi import Person
from bot.settings import Settings

PROMPTS = 10_000
RISK_TAPS = 5
SPARE = 300
"""So that the full number are still queued at the last risk tap."""
TELEGRAM_LIMIT = 30
RATE = Settings.model_fields["telegram_rate"].default


@dataclass(frozen=True)
class Backlog:
    most_before_alert: int
    share_of_rate: float
    refused: int


async def measure(url: str, prompts: int = PROMPTS) -> Backlog:
    with rig.open_clinic(url) as clinic:
        async with rig.bot_api() as api:
            (nurse,) = rig.acquaint(api, 1)
            rig.add_nurse(clinic, nurse)
            async with rig.serving(api, url):
                at_risk = await taps.newcomers(api, lambda people: rig.enrol(clinic, people), RISK_TAPS)
                await asyncio.gather(*map(_go_to_item_12, at_risk))
            waiting = rig.acquaint(api, prompts + SPARE)
            rig.enrol(clinic, waiting, due_in=timedelta())
            sweeps.sweep(clinic, sweeps.ROUTINE)

            api.rate_limit, first, between = TELEGRAM_LIMIT, len(api.sent), []
            async with rig.serving(api, url, telegram_rate=RATE):
                for person in at_risk:
                    await asyncio.sleep(1)
                    sent, tapped = len(api.sent), time.monotonic()
                    person.press(person.keyboards[-1], "3")
                    alert = await nurse.sees(lambda message, since=tapped: message.at > since, timeout=60)
                    between.append(api.sent.index(alert, sent) - sent)
                await rig.until(lambda: all(person.history for person in reversed(waiting)), 2 * len(waiting) / RATE, 1)

            rate = (len(api.sent) - first - 1) / (api.sent[-1].at - api.sent[first].at)
            return Backlog(max(between), rate / RATE, sum(refusal.code == 429 for refusal in api.refusals))


async def _go_to_item_12(person: Person) -> None:
    message = person.keyboards[-1]
    while "12 of 16" not in message.text:
        person.press(message, message.buttons[0])
        message = await person.sees(lambda message: message.buttons, timeout=60)
