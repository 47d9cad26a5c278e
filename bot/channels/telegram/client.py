"""Calls the Bot API."""

import warnings
from datetime import timedelta
from typing import Any, Self

from telegram import Bot
from telegram.error import InvalidToken, RetryAfter, TelegramError

from bot.channels.telegram.refusals import WRONG_TOKEN, CheckedTransport
from bot.errors import Problem
from bot.settings import Settings

# The library's typed methods parse a whole batch of updates or none, and build objects that we would throw away.
warnings.filterwarnings("ignore", "Please use 'Bot")
warnings.filterwarnings("ignore", ".*attribute `retry_after`")

__all__ = ["WRONG_TOKEN", "Telegram", "ask_username", "require_token", "retry_seconds"]


class Telegram:
    def __init__(self, settings: Settings) -> None:
        root = settings.telegram_api_url
        self.known_username: str | None = None
        self._transport = CheckedTransport(root, settings.proxy_url)
        self._bot = Bot(
            require_token(settings),
            base_url=f"{root}/bot",
            base_file_url=f"{root}/file/bot",
            request=self._transport,
            get_updates_request=self._transport,
        )

    async def __aenter__(self) -> Self:
        await self._transport.initialize()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._transport.shutdown()

    async def call(self, method: str, /, patience: float | None = None, **parameters: object) -> Any:
        """The result as plain JSON. Raises the library's errors."""
        return await self._bot.do_api_request(method, parameters, read_timeout=patience)

    async def username(self) -> str:
        try:
            self.known_username = str((await self.call("getMe"))["username"])
        except InvalidToken:
            raise Problem(WRONG_TOKEN) from None
        return self.known_username


def require_token(settings: Settings) -> str:
    if settings.telegram_token is None:
        raise Problem(
            "QIDSBOT_TELEGRAM_TOKEN is not set. Get a token from BotFather, "
            "set QIDSBOT_TELEGRAM_MODE=off to run without Telegram, or try `qidsbot demo`."
        )
    return settings.telegram_token.get_secret_value()


def retry_seconds(error: RetryAfter) -> float:
    wait = error.retry_after
    return wait.total_seconds() if isinstance(wait, timedelta) else wait


async def ask_username(settings: Settings) -> str:
    """For a command that needs a link before `serve` has ever run."""
    async with Telegram(settings) as telegram:
        try:
            return await telegram.username()
        except TelegramError as error:
            raise Problem(
                f"Cannot reach Telegram to learn the bot's username ({type(error).__name__}). "
                "Try again, or set QIDSBOT_BOT_USERNAME."
            ) from None
