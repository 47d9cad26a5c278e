"""Notices a chat that sends faster than any person could mean to."""

from bot.care.messaging.channel import Address
from bot.clock import Clock

BURST = 40
PER_SECOND = 1
MOST_CHATS = 20_000


class Throttle:
    """A flooding chat's answers, alerts and messages all still count. It only stops getting small talk."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._busy_until: dict[Address, float] = {}

    def flooding(self, chat: Address) -> bool:
        now = self._clock.steady().timestamp()
        if len(self._busy_until) > MOST_CHATS:
            self._busy_until = {key: until for key, until in self._busy_until.items() if until > now}
        until = max(self._busy_until.get(chat, now), now) + 1 / PER_SECOND
        flooding = until - now > BURST / PER_SECOND
        if not flooding:
            self._busy_until[chat] = until
        return flooding

    def forgive(self, chat: Address) -> None:
        """For a tap that moved things on. However quick someone is with the questions, that is no flood."""
        if chat in self._busy_until:
            self._busy_until[chat] -= 1 / PER_SECOND
