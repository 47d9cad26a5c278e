"""Keeps updates coming: polls for them, or keeps the webhook set. One process does this, and the rest stand by."""

import asyncio
import logging
from datetime import datetime, timedelta
from typing import Any

from telegram.error import BadRequest, Conflict, InvalidToken, RetryAfter, TelegramError

from bot.care import sweeps
from bot.care.clinic import Clinic
from bot.channels.telegram.client import WRONG_TOKEN, Telegram, retry_seconds
from bot.channels.telegram.intake import Intake
from bot.channels.telegram.menus import Menus
from bot.channels.telegram.refusals import NotTelegram
from bot.channels.telegram.transport import Unreachable
from bot.channels.telegram.updates import ALLOWED_UPDATES
from bot.health import INTAKE, Pulse
from bot.store.database import UNAVAILABLE
from bot.store.facts import get_fact, set_fact
from bot.store.keys import Keys
from bot.store.locks import Locks

log = logging.getLogger(__name__)

WEBHOOK_PATH = "/telegram"
LOCK = "listener"
LAST_CONTACT = "last contact with Telegram"

POLL_SECONDS = 20
STANDBY_SECONDS = 0.5
LONGEST_PAUSE = 5.0
NOTE_CONTACT_EVERY = timedelta(seconds=20)
OUTAGE = timedelta(seconds=120)
"""A little under the 150 seconds after which Telegram drops a tap."""


def webhook_secret(keys: Keys) -> str:
    return keys.sign("webhook")


class Listener:
    def __init__(self, clinic: Clinic, telegram: Telegram, intake: Intake, locks: Locks, pulse: Pulse) -> None:
        self._clinic, self._telegram, self._intake, self._locks, self._pulse = clinic, telegram, intake, locks, pulse
        self._offset: int | None = None
        self._set_up = False
        self._interrupted = True
        self._noted_at: datetime | None = None
        self._last_error: tuple[int, datetime] | None = None
        self._menus = Menus(clinic, telegram)
        self._catching_up: asyncio.Task[None] | None = None

    async def run(self) -> None:
        pause, complaint = 0.0, ""
        while True:
            try:
                await self._turn()
                if complaint:
                    log.info("Updates are coming in again.")
                pause, complaint = 0, ""
            except Exception as error:
                self._interrupted = True
                pause = min(max(2 * pause, 0.25), LONGEST_PAUSE)
                if (reason := _reason(error)) != complaint:
                    log.warning(
                        "%s Trying again.", reason, exc_info=not isinstance(error, (TelegramError, *UNAVAILABLE))
                    )
                    complaint = reason
                # A webhook that someone else set makes polling fail, and setting up again removes it.
                self._set_up &= not isinstance(error, Conflict)
                await asyncio.sleep(retry_seconds(error) if isinstance(error, RetryAfter) else pause)

    async def _turn(self) -> None:
        if not await asyncio.to_thread(self._locks.take, LOCK):
            self._set_up, self._interrupted, self._offset = False, True, None
            self._pulse.beat(INTAKE)
            await asyncio.sleep(STANDBY_SECONDS)
        elif self._clinic.settings.telegram_mode == "webhook":
            await self._watch_webhook()
        else:
            await self._poll()

    async def _poll(self) -> None:
        if not self._set_up:
            await self._telegram.call("deleteWebhook")
            self._set_up = True
            log.info("Listening to Telegram by polling.")
        wait = 0 if self._interrupted else POLL_SECONDS
        updates = await self._telegram.call(
            "getUpdates", wait + 10, offset=self._offset, timeout=wait, allowed_updates=ALLOWED_UPDATES
        )
        # The old offset has done its work. Kept, it could swallow updates if Telegram starts its ids again.
        self._offset = None
        await self._intake.take(updates)
        if any(_is_start(update) for update in updates):
            # Someone may have just been linked, and is looking for their menu.
            self._noted_at = None
        ids = [update["update_id"] for update in updates if _has_id(update)]
        self._offset = ids[-1] + 1 if ids else None
        await self._in_contact()

    async def _watch_webhook(self) -> None:
        url = f"{self._clinic.settings.public_url}{WEBHOOK_PATH}"
        info = await self._telegram.call("getWebhookInfo")
        if not self._set_up or info.get("url") != url:
            secret = webhook_secret(self._clinic.database.keys)
            await self._telegram.call("setWebhook", url=url, secret_token=secret, allowed_updates=ALLOWED_UPDATES)
            self._set_up = True
            log.info("Listening to Telegram by webhook.")
        failed_ago = self._age_of_error(info.get("last_error_date", 0))
        if info.get("pending_update_count") and failed_ago < OUTAGE:
            raise WebhookFailing
        await self._in_contact()
        await asyncio.sleep(POLL_SECONDS)

    def _age_of_error(self, date: int) -> timedelta:
        """Our clock may not agree with Telegram's, so an error is timed from when it appeared, if we saw that."""
        clock = self._clinic.clock
        if self._last_error is None:
            self._last_error = date, clock.steady() - timedelta(seconds=abs(clock.now().timestamp() - date))
        elif date and date != self._last_error[0]:
            self._last_error = date, clock.steady()
        return clock.steady() - self._last_error[1]

    async def _in_contact(self) -> None:
        self._pulse.beat(INTAKE)
        now = self._clinic.clock.steady()
        if self._catching_up:
            if not self._catching_up.done():
                return
            finished, self._catching_up = self._catching_up, None
            finished.result()
        if self._interrupted or self._noted_at is None or now - self._noted_at >= NOTE_CONTACT_EVERY:
            # Beside the polling, which must not wait for a thousand questions to be shown again.
            self._catching_up = asyncio.create_task(self._catch_up(self._interrupted))
            self._interrupted, self._noted_at = False, now

    async def _catch_up(self, interrupted: bool) -> None:
        await asyncio.to_thread(self._note_contact, interrupted)
        await self._menus.bring_up_to_date()

    def _note_contact(self, interrupted: bool) -> None:
        with self._clinic.reading() as work:
            last = get_fact(work.session, LAST_CONTACT)
        if interrupted and last and abs(work.now - datetime.fromisoformat(last)) > OUTAGE:
            log.warning("Taps may have been lost while we were away, so open questions are being shown again.")
            sweeps.show_open_questions(self._clinic, datetime.fromisoformat(last))
        self._clinic.do(lambda work: set_fact(work.session, LAST_CONTACT, work.now.isoformat()))


class WebhookFailing(TelegramError):
    def __init__(self) -> None:
        super().__init__("Telegram cannot deliver to the webhook. Check QIDSBOT_PUBLIC_URL and the proxy.")


def _is_start(update: Any) -> bool:
    message = update.get("message") if isinstance(update, dict) else None
    return isinstance(message, dict) and str(message.get("text")).startswith("/start")


def _has_id(update: Any) -> bool:
    return isinstance(update, dict) and isinstance(update.get("update_id"), int)


def _reason(error: Exception) -> str:
    if isinstance(error, WebhookFailing | NotTelegram):
        return error.message
    if isinstance(error, Unreachable):
        return f"Updates cannot be fetched from Telegram ({error.message})."
    if isinstance(error, InvalidToken):
        return WRONG_TOKEN
    if isinstance(error, Conflict):
        return "Another program is using this bot's token (409). Only one installation may."
    if isinstance(error, BadRequest):
        return f"Telegram refused the request for updates: {error.message}."
    if isinstance(error, UNAVAILABLE):
        return "The database cannot be reached."
    return f"Updates cannot be fetched from Telegram ({type(error).__name__})."
