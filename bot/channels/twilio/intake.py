"""Stores a text, whether the webhook or the poll brought it."""

import asyncio
import logging

from bot.care.clinic import Clinic
from bot.channels.arrivals import TooSoon, or_else_listen
from bot.channels.sms import replies
from bot.channels.sms.replies import Text
from bot.channels.throttle import Throttle
from bot.health import Pulse
from bot.store.database import UNAVAILABLE

log = logging.getLogger(__name__)


class TextIntake:
    def __init__(self, clinic: Clinic, pulse: Pulse) -> None:
        self._clinic, self._pulse, self._throttle = clinic, pulse, Throttle(clinic.clock)

    async def take(self, text: Text) -> bool:
        """Returns once it is committed, or False if it must be brought again. Raises if the database is away."""
        # However quick someone is with the questions, that is no flood.
        flooding = len(text.body.strip()) > 1 and self._throttle.flooding(text.sender)
        try:
            fresh = await asyncio.to_thread(
                or_else_listen, self._clinic, lambda work, in_full: replies.receive(work, text, flooding, in_full)
            )
        except TooSoon:
            return False
        except UNAVAILABLE:
            raise
        except Exception:
            log.exception("Nor could it be listened to.")
            self._pulse.counts["updates", "failed"] += 1
            return True
        self._pulse.counts["updates", "handled" if fresh else "duplicate"] += 1
        return True
