"""Moves a clinic to a different Telegram bot. A person's id is the same for every bot, so their link survives."""

import asyncio
from typing import NamedTuple

from sqlalchemy import func, select

from bot.care.actor import Actor
from bot.care.clinic import Clinic, Work
from bot.care.monitoring import reach
from bot.channels.telegram import channel
from bot.channels.telegram.client import ask_username, require_token
from bot.errors import Problem
from bot.operations.sender_locks import someone_is_serving
from bot.operations.words import count
from bot.store.tables import Chat, Contact, Incident, Patient


class Change(NamedTuple):
    old: str
    new: str
    patients: int
    contacts: int
    open_incidents: int


def plan(clinic: Clinic) -> Change:
    if not clinic.settings.on_telegram:
        raise Problem("There is no bot to change, since QIDSBOT_TELEGRAM_MODE is off.")
    require_token(clinic.settings)
    with clinic.reading() as work:
        old = channel.other_bot(work)
        chats = select(Chat.id).where(Chat.channel == channel.NAME)
        counted = (Patient.chat_id.in_(chats), Contact.chat_id.is_not(None), Incident.closed_at.is_(None))
        counts = [work.session.scalar(select(func.count()).where(each)) or 0 for each in counted]
    if old is None:
        raise Problem("There is nothing to change. Set QIDSBOT_TELEGRAM_TOKEN to the new bot's token first.")
    if someone_is_serving(clinic.database):
        raise Problem("Stop `qidsbot serve` first, on every machine.")
    new, named = asyncio.run(ask_username(clinic.settings)), clinic.settings.bot_username
    if named and named.removeprefix("@").lower() != new.lower():
        raise Problem(f"The token is for @{new}, but QIDSBOT_BOT_USERNAME names another bot. Unset it.")
    return Change(old, new, *counts)


def consequences(change: Change) -> str:
    points = [
        f"{count(change.contacts, 'contact')} will get no alert on Telegram until they open https://t.me/{change.new} "
        "and press Start. A group must add the new bot. E-mail, texts, calls and other services go on working.",
        f"{count(change.patients, 'patient')} will get no check-in on Telegram, and show as unreachable, until they "
        "do the same. Tell them yourself: the new bot cannot write first.",
        f"Nobody will read what is sent to @{change.old}, not even a request for help. Its buttons will do nothing.",
        "Unopened Telegram invitations lead to the old bot, so make new ones. Records and schedules are kept.",
    ]
    if change.open_incidents:
        points.insert(0, f"{count(change.open_incidents, 'alert')} still open: telephone the care team first.")
    return "\n".join([f"Changing from @{change.old} to @{change.new}:", *(f"- {point}" for point in points)])


def carry_out(work: Work, actor: Actor, change: Change) -> None:
    channel.adopt_bot(work, change.new)
    reach.start_afresh(work, channel.NAME, "They have not started the new bot.")
    work.audit(actor.id, "changed the bot", detail=f"to @{change.new}")
