"""Sends one message by e-mail, SMS or webhook."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from bot.channels.outgoing import Delivery, Receipt, SendResult

LONGEST_SEND = 60


class AppriseSender:
    def __init__(self) -> None:
        # Apprise blocks. With threads of its own, a dead mail server cannot starve the database work.
        self._threads = ThreadPoolExecutor(32, "apprise")

    async def deliver(self, delivery: Delivery) -> Receipt:
        sending = asyncio.get_running_loop().run_in_executor(self._threads, _notify, delivery)
        try:
            return Receipt(
                delivery, SendResult.SENT if await asyncio.wait_for(sending, LONGEST_SEND) else SendResult.FAILED
            )
        except TimeoutError:
            return Receipt(delivery, SendResult.TIMED_OUT)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


def _notify(delivery: Delivery) -> bool:
    import apprise

    service = apprise.Apprise(delivery.url, asset=apprise.AppriseAsset(app_id="qidsbot", app_desc="qidsbot"))
    # Declared as text, so that Apprise escapes it for the services that take HTML.
    return bool(
        service.notify(
            title=delivery.post.get("title", ""),
            body=delivery.post["text"],
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=apprise.NotifyType.WARNING,
        )
    )
