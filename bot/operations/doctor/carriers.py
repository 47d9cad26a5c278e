"""Whether the clinic's mail server and Twilio take our login. Nothing is sent through either."""

import asyncio
from collections.abc import Iterator

from bot.channels.email import sending
from bot.channels.twilio import refusals
from bot.channels.twilio.client import Refused, Twilio, Unreachable
from bot.errors import Problem
from bot.operations.doctor.finding import Finding, failure, ok, warning
from bot.settings import Settings


def mail(settings: Settings) -> Iterator[Finding]:
    if not settings.smtp_url:
        return
    try:
        asyncio.run(_greet(settings))
    except Problem as problem:
        yield failure("mail", f"No e-mail can be sent. {problem}", "Check QIDSBOT_SMTP_URL, the network and the proxy.")
    else:
        login = "@" in settings.smtp_url.get_secret_value()
        yield ok("mail", f"The mail server answers{', and accepts the login' if login else ''}.")


def twilio(settings: Settings) -> Iterator[Finding]:
    if not settings.twilio_from:
        return
    try:
        asyncio.run(_list_one(settings))
    except Unreachable as error:
        fix = "Check this machine's network and proxy, and QIDSBOT_TWILIO_API_URL."
        yield failure("twilio", f"No text or call can be sent. {error}", fix)
    except Refused as refusal:
        known = refusals.OUR_SET_UP.get(refusal.code, "Look that code up in Twilio's console.")
        yield failure("twilio", f"Twilio refuses us (Twilio {refusal.code}), so no text or call can be sent.", known)
    else:
        yield ok("twilio", "Twilio accepts the login. Only a drill shows that the number can text and call.")
    message = "Twilio answers HELP and STOP itself, and after STOP we cannot text even a crisis line."
    fix = "Put your crisis lines in both replies, in Twilio's console. This cannot be checked from here."
    yield warning("twilio replies", message, fix)


async def _greet(settings: Settings) -> None:
    await sending.hang_up(await sending.connect(settings))


async def _list_one(settings: Settings) -> None:
    async with Twilio(settings) as client:
        await client.get("/Messages.json", {"To": settings.twilio_from or "", "PageSize": "1"})
