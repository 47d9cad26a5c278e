"""Sends one message to a Telegram chat."""

import asyncio
import logging
from dataclasses import replace
from typing import Any

from telegram import InputFile
from telegram.error import BadRequest, ChatMigrated, Forbidden, RetryAfter, TelegramError, TimedOut

from bot.background import Background
from bot.channels.outgoing import Delivery, Receipt, SendResult
from bot.channels.telegram import refusals
from bot.channels.telegram.client import Telegram, retry_seconds
from bot.charts import progress
from bot.wording.phrasebook import plain

log = logging.getLogger(__name__)

CHART_SECONDS = 20
# Telegram counts in UTF-16, where a character can take two.
SAFE_LENGTH = 2048
CHAT_IS_CLOSED = tuple(refusals.CHAT_REFUSALS)


class TelegramSender:
    def __init__(self, telegram: Telegram, background: Background) -> None:
        self._telegram, self._background = telegram, background

    async def deliver(self, delivery: Delivery) -> Receipt:
        may_leave_a_copy = False
        try:
            if delivery.post.get("probe"):
                await self._telegram.call("sendChatAction", action="typing", **_place(delivery))
                return Receipt(delivery, SendResult.SENT)
            for message_id in delivery.strip:
                await self._edit("editMessageReplyMarkup", delivery, message_id, reply_markup={"inline_keyboard": []})
            if delivery.edit and await self._edit("editMessageText", delivery, delivery.edit, **_text(delivery)):
                return Receipt(delivery, SendResult.SENT, delivery.edit)
            may_leave_a_copy = True
            return await self._send_to_topic(delivery)
        except RetryAfter as error:
            reason = "Telegram asked us to slow down."
            return Receipt(delivery, SendResult.TOO_FAST, retry_after=retry_seconds(error), reason=reason)
        except ChatMigrated as error:
            return Receipt(delivery, SendResult.MIGRATED, new_address=error.new_chat_id)
        # These come before the general case because the library counts two of them as network errors.
        except (Forbidden, BadRequest) as error:
            if closed := refusals.about_the_chat(error):
                return Receipt(delivery, SendResult.BLOCKED, reason=closed)
            return Receipt(delivery, SendResult.REJECTED, reason=refusals.in_words(error))
        except TimedOut:
            result = SendResult.TIMED_OUT if may_leave_a_copy else SendResult.FAILED
            return Receipt(delivery, result, reason="Telegram did not answer in time.")
        except TelegramError as error:
            return Receipt(delivery, SendResult.FAILED, reason=refusals.in_words(error))

    async def _edit(self, method: str, delivery: Delivery, message_id: int, **changes: Any) -> bool:
        """False if the message is gone or cannot be edited."""
        try:
            await self._telegram.call(method, chat_id=delivery.address, message_id=message_id, **changes)
        except BadRequest as error:
            return "not modified" in error.message
        return True

    async def _send_to_topic(self, delivery: Delivery) -> Receipt:
        """If the topic refuses it, to General, which has the same readers."""
        refused = ""
        for topic in dict.fromkeys([delivery.topic, None]):
            try:
                sent = await self._send(replace(delivery, topic=topic))
            except BadRequest as error:
                if (reason := refusals.about_the_topic(error)) is None:
                    raise
                refused = refused or reason
            else:
                reason = refused and f"{refused} Messages go to General."
                return Receipt(delivery, SendResult.SENT, sent["message_id"], reason=reason)
        general = f"{refused} General is closed" if delivery.topic else "The group's General topic is closed"
        return Receipt(delivery, SendResult.TOPIC_CLOSED, reason=f"{general}.")

    async def _send(self, delivery: Delivery) -> Any:
        post = delivery.post
        address = _place(delivery) | {"disable_notification": post.get("silent") or None}
        try:
            if attachment := await self._attachment(delivery):
                method, file = attachment
                return await self._telegram.call(method, caption=post["text"], parse_mode="HTML", **file, **address)
            return await self._telegram.call("sendMessage", **_text(delivery), **address)
        except BadRequest as error:
            # A group can forbid files and still take text.
            if refusals.about_the_topic(error) or (refusals.about_the_chat(error) and not attachment):
                raise
            # Whatever Telegram disliked, plain words are better than none.
            message: dict[str, Any] = _text(delivery) | {"text": plain(post["text"])[:SAFE_LENGTH], "parse_mode": None}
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


def _place(delivery: Delivery) -> dict[str, Any]:
    return {"chat_id": delivery.address, "message_thread_id": delivery.topic}


def _text(delivery: Delivery) -> dict[str, Any]:
    rows = [[{"text": label, "callback_data": data} for label, data in row] for row in delivery.post.get("rows", ())]
    return {
        "text": delivery.post["text"],
        "parse_mode": "HTML",
        "link_preview_options": {"is_disabled": True},
        "reply_markup": {"inline_keyboard": rows} if rows else None,
    }
