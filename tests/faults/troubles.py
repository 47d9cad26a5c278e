"""What goes wrong around the service, besides the kills."""

import asyncio
import itertools

from bot.demo.botapi.faults import FILTER_PAGES

REFUSALS = (
    (403, "Forbidden: bot was blocked by the user"),
    (400, "Bad Request: not enough rights to send text messages to the chat"),
    (400, "Bad Request: chat not found"),
    (400, "Bad Request: CHAT_WRITE_FORBIDDEN"),
)


class Troubles:
    def __init__(self, storm):
        self.api, self.twilio, self.mail, self.clock = storm.api, storm.twilio, storm.mail, storm.clock
        self.nurse, self.chance, self.figures = storm.nurse, storm.chance, storm.figures
        ours = (self._outage, self._refusals, self._clock_step, self._filter_page, self._too_many_requests)
        others = (self._mail_outage, self._twilio_filter_page, self._twilio_outage, self._twilio_too_many_requests)
        # Five and four, so that in time each meets each.
        self._coming = zip(itertools.cycle(ours), itertools.cycle(others))

    async def next_two(self):
        await asyncio.gather(*(trouble() for trouble in next(self._coming)))

    async def _outage(self):
        await self._take_down(self.api, "outages")

    async def _filter_page(self):
        self.api.filter_page = list(FILTER_PAGES.values())[self.figures["filter pages"] % len(FILTER_PAGES)]
        await asyncio.sleep(self.chance.uniform(0.5, 2))
        self.api.filter_page = None
        self.figures["filter pages"] += 1

    async def _refusals(self):
        """Of the nurse's chat. A patient's that refuses is rightly left until their next prompt."""
        self.api.fail_next("sendMessage", *self.chance.choice(REFUSALS), chat=self.nurse)

    async def _too_many_requests(self):
        for method in ("sendMessage", "editMessageText"):
            times = self.chance.randint(1, 5)
            self.api.fail_next(method, 429, "Too Many Requests: retry after 1", times=times, retry_after=1)

    async def _clock_step(self):
        """Back and forward in turn. With a day between the two, open check-ins would rightly expire."""
        self.figures["clock steps"] += 1
        self.clock.set_off_by(hours=self.chance.uniform(1, 10) * (-1) ** self.figures["clock steps"])

    async def _mail_outage(self):
        await self._take_down(self.mail, "mail outages")

    async def _twilio_outage(self):
        await self._take_down(self.twilio, "Twilio outages")

    async def _twilio_filter_page(self):
        self._twilio_answers("filter")

    async def _twilio_too_many_requests(self):
        self._twilio_answers("429")

    def _twilio_answers(self, fault):
        for method in ("POST", "GET"):
            self.twilio.fail_next(fault, self.chance.randint(1, 3), method)

    async def _take_down(self, server, figure):
        server.down = True
        await asyncio.sleep(self.chance.uniform(0.5, 2))
        server.down = False
        self.figures[figure] += 1
