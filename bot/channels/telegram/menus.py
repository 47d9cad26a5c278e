"""The command menus: one for each language that patients use, and their own for staff."""

import asyncio
import logging

from sqlalchemy import select, update
from telegram.error import TelegramError

from bot.care.chat import from_staff
from bot.care.chat.patient import commands
from bot.care.clinic import Clinic, Work
from bot.care.messaging.channel import Address
from bot.care.messaging.wordings import phrasebook
from bot.channels.telegram.channel import NAME
from bot.channels.telegram.client import Telegram
from bot.store.tables import Chat, Contact, MessagePack, Patient

log = logging.getLogger(__name__)

Menu = dict[str, str]
"""Descriptions by command."""


class Menus:
    def __init__(self, clinic: Clinic, telegram: Telegram) -> None:
        self._clinic, self._telegram = clinic, telegram
        self._by_language: dict[str, Menu] = {}

    async def bring_up_to_date(self) -> None:
        by_language, by_chat = await asyncio.to_thread(self._read)
        for language, menu in by_language.items():
            if self._by_language.get(language) != menu and await self._set(
                menu, {"type": "all_private_chats"}, language
            ):
                self._by_language[language] = menu
        for (chat_id, address), menu in by_chat.items():
            if await self._set(menu, {"type": "chat", "chat_id": address}):
                await asyncio.to_thread(self._clinic.do, _remember, chat_id, menu)

    async def _set(self, menu: Menu, scope: dict[str, Address], language: str = "") -> bool:
        listed = [{"command": name, "description": description} for name, description in menu.items()]
        method = "setMyCommands" if menu else "deleteMyCommands"
        try:
            await self._telegram.call(method, commands=listed or None, scope=scope, language_code=language or None)
        except TelegramError as error:
            log.warning("A command menu could not be set (%s).", type(error).__name__)
            return False
        return True

    def _read(self) -> tuple[dict[str, Menu], dict[tuple[int, Address], Menu]]:
        """By language, with "" for everyone else; and of the chats whose own menu must change."""
        with self._clinic.reading() as work:
            # Telegram takes two-letter codes only.
            languages = [code for code in work.session.scalars(select(MessagePack.language)) if len(code) == 2]
            by_language = {"": _for_patients(work, "en")} | {code: _for_patients(work, code) for code in languages}
            staff = set(work.session.scalars(select(Contact.chat_id).where(Contact.removed_at.is_(None))))
            theirs = select(Chat, Patient.language).outerjoin(Patient).where(Chat.channel == NAME, ~Chat.blocked)
            had_one, by_chat = set(work.session.scalars(select(Chat.id).where(Chat.menu.is_not(None)))), {}
            for chat, language in work.session.execute(theirs.where(Chat.id.in_(staff | had_one))):
                menu = from_staff.MENU | (_for_patients(work, language) if language else {}) if chat.id in staff else {}
                if list(menu) != (chat.menu or []):
                    by_chat[chat.id, chat.address] = menu
            return by_language, by_chat


def _for_patients(work: Work, language: str) -> Menu:
    return {name: phrasebook(work, language).label(f"menu.{name}") for name in commands.MENU}


def _remember(work: Work, chat_id: int, menu: Menu) -> None:
    work.session.execute(update(Chat).where(Chat.id == chat_id).values(menu=list(menu) or None))
