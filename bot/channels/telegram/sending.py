"""Sends one message to a Telegram chat."""

import asyncio
import html
import logging
import re
from typing import Any

from telegram import InputFile
from telegram.error import BadRequest, ChatMigrated, Forbidden, RetryAfter, TelegramError, TimedOut

from bot.background import Background
from bot.channels.outgoing import Delivery, Receipt, SendResult
from bot.channels.telegram.client import Telegram, retry_seconds
from bot.charts import progress

log = logging.getLogger(__name__)

CHART_SECONDS = 20
# Telegram counts in UTF-16, where a character can take two.
SAFE_LENGTH = 2048
CHAT_IS_CLOSED = ("chat not found", "not enough rights", "have no rights", "deactivated", "peer_id_invalid")


class TelegramSender:
    def __init__(self, telegram: Telegram, background: Background) -> None:
        self._telegram, self._background = telegram, background

    async def deliver(self, delivery: Delivery) -> Receipt:
        try:
            for message_id in delivery.strip:
                await self._edit("editMessageReplyMarkup", delivery, message_id, reply_markup={"inline_keyboard": []})
            if delivery.edit and await self._edit("editMessageText", delivery, delivery.edit, **_text(delivery)):
                return Receipt(delivery, SendResult.SENT, delivery.edit)
            return Receipt(delivery, SendResult.SENT, (await self._send(delivery))["message_id"])
        except RetryAfter as error:
            return Receipt(delivery, SendResult.TOO_FAST, retry_after=retry_seconds(error))
        except ChatMigrated as error:
            return Receipt(delivery, SendResult.MIGRATED, new_address=error.new_chat_id)
        except Forbidden:
            return Receipt(delivery, SendResult.BLOCKED)
        # These two come before the general case because the library counts both as network errors.
        except BadRequest as error:
            closed = any(reason in error.message.lower() for reason in CHAT_IS_CLOSED)
            return Receipt(delivery, SendResult.BLOCKED if closed else SendResult.REJECTED)
        except TimedOut:
            return Receipt(delivery, SendResult.TIMED_OUT)
        except TelegramError:
            return Receipt(delivery, SendResult.FAILED)

    async def _edit(self, method: str, delivery: Delivery, message_id: int, **changes: Any) -> bool:
        """False if the message is gone or cannot be edited."""
        try:
            await self._telegram.call(method, chat_id=delivery.address, message_id=message_id, **changes)
        except BadRequest as error:
            return "not modified" in error.message
        return True

    async def _send(self, delivery: Delivery) -> Any:
        post = delivery.post
        address: dict[str, Any] = {"chat_id": delivery.address, "disable_notification": post.get("silent") or None}
        try:
            if attachment := await self._attachment(delivery):
                method, file = attachment
                return await self._telegram.call(method, caption=post["text"], parse_mode="HTML", **file, **address)
            return await self._telegram.call("sendMessage", **_text(delivery), **address)
        except BadRequest:
            # Whatever Telegram disliked, plain words are better than none.
            plain = html.unescape(re.sub(r"<[^>]*>", "", post["text"]))[:SAFE_LENGTH]
            message: dict[str, Any] = _text(delivery) | {"text": plain, "parse_mode": None}
            return await self._telegram.call("sendMessage", **message, **address)

    async def _attachment(self, delivery: Delivery) -> tuple[str, dict[str, Any]] | None:
        if document := delivery.post.get("document"):
            return "sendDocument", {"document": InputFile(document[1].encode(errors="replace"), document[0])}
        if chart := delivery.post.get("chart"):
            try:
                picture = await asyncio.wait_for(self._background.run(progress.draw, chart), CHART_SECONDS)
                return "sendPhoto", {"photo": InputFile(picture, "progress.png")}
            except Exception:
                log.exception("A chart could not be drawn, so its totals go as text.")
        return None


def _text(delivery: Delivery) -> dict[str, Any]:
    rows = [[{"text": label, "callback_data": data} for label, data in row] for row in delivery.post.get("rows", ())]
    return {
        "text": delivery.post["text"],
        "parse_mode": "HTML",
        "link_preview_options": {"is_disabled": True},
        "reply_markup": {"inline_keyboard": rows} if rows else None,
    }
