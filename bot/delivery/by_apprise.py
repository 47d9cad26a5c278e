"""Sends one parcel by e-mail, SMS or webhook."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from bot.delivery.parcel import Fate, Parcel, Receipt

LONGEST_SEND = 60


class AppriseCourier:
    def __init__(self) -> None:
        # Apprise blocks. With threads of its own, a dead mail server cannot starve the database work.
        self._threads = ThreadPoolExecutor(32, "apprise")

    async def deliver(self, parcel: Parcel) -> Receipt:
        sending = asyncio.get_running_loop().run_in_executor(self._threads, _notify, parcel)
        try:
            return Receipt(parcel, Fate.SENT if await asyncio.wait_for(sending, LONGEST_SEND) else Fate.FAILED)
        except TimeoutError:
            return Receipt(parcel, Fate.TIMED_OUT)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


def _notify(parcel: Parcel) -> bool:
    import apprise

    service = apprise.Apprise(parcel.url, asset=apprise.AppriseAsset(app_id="qidsbot", app_desc="qidsbot"))
    # Declared as text, so that Apprise escapes it for the services that take HTML.
    return bool(
        service.notify(
            title=parcel.post.get("title", ""),
            body=parcel.post["text"],
            body_format=apprise.NotifyFormat.TEXT,
            notify_type=apprise.NotifyType.WARNING,
        )
    )
