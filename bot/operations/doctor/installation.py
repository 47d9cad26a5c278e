"""Checks that need no database: Telegram, the key, the disk."""

import asyncio
import shutil
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from telegram.error import TelegramError

from bot.channels import proxies
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.listener import OUTAGE, WEBHOOK_PATH
from bot.channels.telegram.refusals import NotTelegram
from bot.channels.telegram.transport import Unreachable
from bot.clock import Clock
from bot.errors import Problem
from bot.operations.doctor.finding import Finding, failure, ok, warning
from bot.operations.opening import existing_secret
from bot.settings import Settings, key_file
from bot.store.database import Database, read_url

PATIENCE_SECONDS = 10
TELEGRAMS_LIMIT = 30
MEGABYTE = 10**6
DISK_LOW, DISK_FULL = 1000 * MEGABYTE, 50 * MEGABYTE
FEWEST_DISTINCT_CHARACTERS = 10


def telegram(settings: Settings, clock: Clock) -> Iterator[Finding]:
    if not 0 < settings.telegram_rate <= TELEGRAMS_LIMIT:
        message = f"Sending is not held under Telegram's {TELEGRAMS_LIMIT} messages a second, so it may be refused."
        yield warning("rate", message, "Unset QIDSBOT_TELEGRAM_RATE.")
    if settings.telegram_token is None:
        fix = (
            "Send /newbot to @BotFather in Telegram, and set the token that it gives you. "
            "To do without Telegram, set QIDSBOT_TELEGRAM_MODE=off."
        )
        yield failure("token", "QIDSBOT_TELEGRAM_TOKEN is not set.", fix)
        return
    try:
        proxy = proxies.proxy_for(settings.telegram_api_url, settings.proxy_url)
    except Problem as problem:
        yield failure("proxy", str(problem), "Correct it, or set QIDSBOT_PROXY_URL in its place.")
        return
    if proxy:
        yield ok("proxy", f"Calls to Telegram go through {proxies.describe(proxy)}.")
    try:
        username, webhook = asyncio.run(_ask(settings))
    except Problem:
        yield failure("token", "Telegram refuses QIDSBOT_TELEGRAM_TOKEN.", "Copy the token again from @BotFather.")
        return
    except (TelegramError, TimeoutError, KeyError, TypeError) as error:
        fix = "Check this machine's network and proxy, and QIDSBOT_TELEGRAM_API_URL."
        why = f" ({error.message if isinstance(error, Unreachable) else type(error).__name__})."
        why = f". {error.message}" if isinstance(error, NotTelegram) else why
        yield failure("token", f"Telegram cannot be reached{why}", fix)
        return
    yield ok("token", f"Telegram accepts the token, for @{username}.")
    if (named := settings.bot_username) and named.removeprefix("@").lower() != username.lower():
        message = f"Invitations lead to @{named.removeprefix('@')}, but the token is for @{username}."
        yield failure("username", message, "Unset QIDSBOT_BOT_USERNAME, and invite those people again.")
    yield from _webhook(settings, webhook, clock)


async def _ask(settings: Settings) -> tuple[str, dict[str, Any]]:
    async with asyncio.timeout(PATIENCE_SECONDS), Telegram(settings) as client:
        return await client.username(), await client.call("getWebhookInfo")


def _webhook(settings: Settings, info: dict[str, Any], clock: Clock) -> Iterator[Finding]:
    if settings.telegram_mode == "polling":
        if info.get("url"):
            fix = "Stop any other installation with this token. `qidsbot serve` then removes the webhook."
            yield failure("webhook", "Telegram sends this bot's updates to a webhook, but this one polls.", fix)
    elif info.get("url") != f"{settings.public_url}{WEBHOOK_PATH}":
        fix = "`qidsbot serve` sets it, and its log says why if it cannot. Telegram takes only a public https address."
        yield failure("webhook", f"Telegram's webhook is not set to {settings.public_url}{WEBHOOK_PATH}.", fix)
    elif info.get("pending_update_count") and (
        clock.now().timestamp() - info.get("last_error_date", 0) < OUTAGE.total_seconds()
    ):
        message = f"Telegram cannot deliver to the webhook: {info.get('last_error_message')}."
        yield failure("webhook", message, "Check the DNS name, the certificate, the firewall and the proxy.")
    else:
        yield ok("webhook", "Telegram has the webhook, and reports nothing stuck.")


def heartbeat(settings: Settings) -> Iterator[Finding]:
    if settings.heartbeat_url:
        yield ok("heartbeat", "A heartbeat URL is set.")
    else:
        fix = "Set QIDSBOT_HEARTBEAT_URL to a monitor on another machine that pages a person when the calls stop."
        yield warning("heartbeat", "No heartbeat URL is set, so the bot could stop with nobody told.", fix)


def key(settings: Settings) -> Iterator[Finding]:
    if (secret := existing_secret(settings)) is None:
        return
    found = []
    if len(set(secret)) < FEWEST_DISTINCT_CHARACTERS:
        found.append(warning("key", "The secret key would be easy to guess.", "Run `qidsbot key rotate`."))
    for path in [Path(".env").absolute(), *([] if settings.secret_key else [key_file()])]:
        # A group may be how the service reads a file that root owns.
        if (
            sys.platform != "win32"
            and path.is_file()
            and path.stat().st_mode & (0o077 if path == key_file() else 0o007)
        ):
            found.append(warning("key", f"Other users of this machine can read {path}.", f"Run `chmod 600 {path}`."))
    if not settings.secret_key:
        if key_file().resolve().is_relative_to(settings.data_dir.expanduser().resolve()):
            message = f"{key_file()} is in the data folder, so a copy of that folder holds the key to itself."
            found.append(warning("key", message, "Move the key into QIDSBOT_SECRET_KEY, or move QIDSBOT_DATA_DIR."))
        if read_url(settings.database).drivername != "sqlite":
            message = "The key is in a file on this machine, and every replica needs the same one."
            found.append(warning("key", message, f"Set QIDSBOT_SECRET_KEY everywhere to what {key_file()} holds."))
    place = "QIDSBOT_SECRET_KEY" if settings.secret_key else key_file()
    yield from found or [ok("key", f"The key is in {place}. Keep a copy, apart from the backups.")]


def disk(settings: Settings) -> Iterator[Finding]:
    url = read_url(settings.database)
    if url.drivername != "sqlite":
        return
    folder = next(path for path in Path(url.database or "").absolute().parents if path.exists())
    free = shutil.disk_usage(folder).free
    if free < DISK_LOW:
        message = f"Only {free // MEGABYTE} MB is free at {folder}. On a full disk no answer or alert can be stored."
        yield (failure if free < DISK_FULL else warning)("disk", message, "Free some space, or move old backups away.")


def sqlite_version(database: Database) -> Iterator[Finding]:
    major, minor, patch = version = sqlite3.sqlite_version_info
    mended = version >= (3, 51, 3) or patch >= {(3, 50): 7, (3, 44): 6}.get((major, minor), patch + 1)
    if database.file and not mended:
        message = (
            f"SQLite {major}.{minor}.{patch} is reported to have a rare race between writers that can damage data."
        )
        fix = "Use a Python with SQLite 3.51.3 or later (or 3.50.7, or 3.44.6), or PostgreSQL. Keep daily backups."
        yield warning("sqlite", message, fix)
