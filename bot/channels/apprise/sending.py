"""Sends one message by e-mail, SMS or webhook."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import parse_qs

from pydantic import SecretStr

from bot.channels.outgoing import Delivery, Receipt, SendResult

PATIENCE = 25.0
"""To connect, and again to answer. Apprise's own four seconds turn a slow answer into a second copy."""
LONGEST_SEND = 60


class AppriseSender:
    def __init__(self, proxy_url: SecretStr | None = None) -> None:
        self._proxy_url = proxy_url
        # Apprise blocks. With threads of its own, a dead mail server cannot starve the database work.
        self._threads = ThreadPoolExecutor(32, "apprise")

    async def deliver(self, delivery: Delivery) -> Receipt:
        sending = asyncio.get_running_loop().run_in_executor(self._threads, self._send, delivery)
        try:
            return await asyncio.wait_for(sending, LONGEST_SEND)
        except TimeoutError:
            return Receipt(delivery, SendResult.TIMED_OUT, reason="The server did not answer in time.")

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _send(self, delivery: Delivery) -> Receipt:
        # Loaded late, since many clinics have no second channel.
        import apprise

        from bot.channels.apprise import connections, notices

        url = delivery.url or ""
        services = apprise.Apprise(url, asset=apprise.AppriseAsset(app_id="qidsbot", app_desc="qidsbot"))
        if not len(services):
            return Receipt(delivery, SendResult.FAILED, reason="The channel's URL cannot be used. Add it again.")
        service: Any = services[0]
        chosen = parse_qs(url.partition("?")[2].lower())
        for option, name in (("cto", "socket_connect_timeout"), ("rto", "socket_read_timeout")):
            if option not in chosen:
                setattr(service, name, PATIENCE)
        with connections.watched(self._proxy_url) as attempt:
            if all(services.notify(**notice) for notice in notices.for_service(service, delivery.post, chosen)):
                return Receipt(delivery, SendResult.SENT)
        return Receipt(
            delivery, SendResult.TIMED_OUT if attempt.timed_out else SendResult.FAILED, reason=attempt.reason
        )
