"""The storm's text patients. A text has no button data, so they go by the words on their phone."""

import asyncio
from dataclasses import dataclass

from tests.faults.people import PATIENCE, Life

SCORE = "Your score is"


def _step(message):
    data = message.buttons[0].data.split(":") if message.buttons else ()
    return data[3] if data[:1] == ["q"] else None


@dataclass
class TextLife(Life):
    """They give an answer again only when asked again, which is right if it crossed with an unconfirmed question."""

    channel = "sms"
    is_dealt_with: object = None
    """Says whether the service has taken a text, and has nothing more to send to its writer."""

    async def check_in(self, storm):
        person, figures, step, move = self.person, storm.figures, None, None
        shown = await self._next(lambda message: message.buttons)
        while SCORE not in shown.text:
            await asyncio.sleep(self.chance.uniform(0, 0.35))
            self.read, offered = len(person.history), [button.data for button in shown.buttons]
            if _step(shown) and _step(shown) == step:
                figures["crossed texts"] += 1
            elif _step(shown):
                step, move = _step(shown), self._choose(offered).rpartition(":")[2]
                self.moves += 1
            if _step(shown):
                text = person.press_data(shown, next(data for data in offered if data.endswith(f":{move}")))
            elif self.risk and not self.wrote:
                text = self._write()
            else:
                # In words, since a letter that crosses is read as an answer to the question before.
                text = person.say(shown.buttons[0].text)
            if self.chance.random() < 0.08:
                storm.twilio.in_background(
                    storm.twilio.call_back(storm.twilio.webhook_url, text.fields() | {"Body": text.body})
                )
                figures["duplicate webhooks"] += 1
            shown = await self._reply_to(text, shown)
            # Read against item 12, the last that we knew had gone out, it rightly alerts.
            if step != "12" and move in ("2", "3") and self._was_offered_support(storm) and int(move) > self.risk:
                self.risk = int(move)
                figures["crossed texts that alerted"] += 1
        self._write()

    def _was_offered_support(self, storm):
        return any(storm.support_by_text in message.text for message in self.person.history[self.read :])

    async def _reply_to(self, text, answered):
        """The same words again may be a second copy, with the true reply still to come."""

        def is_a_screen(message):
            return message.buttons or SCORE in message.text

        await self._next(is_a_screen, self.read)
        async with asyncio.timeout(PATIENCE):
            while True:
                done = await self.is_dealt_with(text)
                screens = [message for message in self.person.history[self.read :] if is_a_screen(message)]
                if done or screens[-1].text != answered.text:
                    return next((message for message in screens if SCORE in message.text), screens[-1])
                await asyncio.sleep(0.1)
