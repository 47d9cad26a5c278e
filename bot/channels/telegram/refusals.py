"""Tells Telegram's own answers from those of whatever stands in between, and puts its refusals into words."""

import json
import re
from typing import Any

from telegram.error import BadRequest, Forbidden, InvalidToken, NetworkError, TelegramError

from bot.channels.telegram.transport import Transport, Unreachable

WRONG_TOKEN = "Telegram refused QIDSBOT_TELEGRAM_TOKEN. Copy the token again from BotFather."

_NO_RIGHTS = "The bot is not allowed to write in this chat."
_UNKNOWN = "Telegram does not know this chat."
_DELETED = "Its topic has been deleted."
CHAT_REFUSALS = {
    "blocked by the user": "They have blocked the bot.",
    "deactivated": "The account or group has been deleted.",
    "kicked": "The bot was removed from the group.",
    "not a member": "The bot was removed from the group.",
    "can't initiate": "They have not started the bot.",
    "chat not found": _UNKNOWN,
    "peer_id_invalid": _UNKNOWN,
    "not enough rights": _NO_RIGHTS,
    "have no rights": _NO_RIGHTS,
    "need administrator rights": _NO_RIGHTS,
    "chat_write_forbidden": _NO_RIGHTS,
    "chat_send_plain_forbidden": _NO_RIGHTS,
    "chat_restricted": _NO_RIGHTS,
    "channel_private": _NO_RIGHTS,
}
TOPIC_REFUSALS = {"topic_closed": "Its topic is closed.", "topic_deleted": _DELETED, "thread not found": _DELETED}


class NotTelegram(NetworkError):
    def __init__(self, status: int) -> None:
        super().__init__(f"Something other than Telegram answered (HTTP {status}), such as a web filter or a proxy.")


class CheckedTransport(Transport):
    """The library goes by the HTTP status alone, so it would take a web filter's 403 for a user's block."""

    async def do_request(self, *arguments: Any, **options: Any) -> tuple[int, bytes]:
        status, body = await super().do_request(*arguments, **options)
        if not _is_from_telegram(status, body):
            raise NotTelegram(status)
        return status, body


def about_the_chat(error: TelegramError) -> str | None:
    """The reason, if no message at all would be taken there just now."""
    unlisted = _quoted("Telegram refuses this chat", error) if isinstance(error, Forbidden) else None
    return _listed(CHAT_REFUSALS, error) or unlisted


def about_the_topic(error: TelegramError) -> str | None:
    return _listed(TOPIC_REFUSALS, error)


def in_words(error: TelegramError) -> str:
    """For any other error. Safe to show to anyone."""
    if isinstance(error, NotTelegram):
        return error.message
    if isinstance(error, InvalidToken):
        return WRONG_TOKEN
    if isinstance(error, BadRequest):
        return _quoted("Telegram rejected the message", error)
    return f"Telegram could not be reached{f' ({error.message})' if isinstance(error, Unreachable) else ''}."


def _is_from_telegram(status: int, body: bytes) -> bool:
    try:
        answer = json.loads(body.decode(errors="replace"))
    except ValueError:
        return False
    match answer:
        case {"ok": True, "result": _}:
            return status == 200
        case {"ok": False, "error_code": code, "description": str(description)}:
            return code == status != 200 and (status != 403 or description.startswith("Forbidden:"))
    return False


def _listed(reasons: dict[str, str], error: TelegramError) -> str | None:
    return next((reason for sign, reason in reasons.items() if sign in error.message.lower()), None)


def _quoted(opening: str, error: TelegramError) -> str:
    """Only the first words, since the rest can quote the message, a link or an id."""
    words = re.match(r"[a-z_' ]{0,60}", error.message.lower().removeprefix("forbidden: "))
    return f"{opening} ({words[0].strip()})." if words and words[0].strip() else f"{opening}."
