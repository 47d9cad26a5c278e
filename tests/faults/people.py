"""The storm's patients and its nurse. What they did is kept here, apart from the database."""

import asyncio
import contextlib
from dataclasses import dataclass, field

PHRASE = "marmalade thunderstorm"
PATIENCE = 180
NURSE_WAITS = 5


async def next_message(person, wanted, since=0, seconds=PATIENCE):
    """The newest that they have been shown, from this place in their history on."""
    changed = asyncio.Event()
    person.watchers.add(changed.set)
    try:
        async with asyncio.timeout(seconds):
            while not (found := [message for message in person.history[since:] if wanted(message)]):
                since = len(person.history)
                changed.clear()
                await changed.wait()
        return found[-1]
    finally:
        person.watchers.discard(changed.set)


def _onward(message):
    return next((button for button in message.buttons if button.data.partition(":")[0] == "on"), None)


@dataclass
class Life:
    """One patient, who never taps again for want of a reply: one lost tap or message leaves them stuck."""

    channel = "telegram"
    reference: str
    person: object
    chance: object
    said: dict = field(default_factory=dict)
    wrote: list = field(default_factory=list)
    changes: int = 0
    moves: int = 0
    risk: int = 0
    read: int = 0
    link: str = ""

    async def check_in(self, storm):
        person, chance, figures, data = self.person, self.chance, storm.figures, ""
        person.open_link(self.link)
        person.press(await self._next(lambda message: message.buttons), "I agree")
        while not data.endswith(":send"):
            shown = await self._question()
            await asyncio.sleep(chance.uniform(0, 0.35))
            data = self._choose([button.data for button in shown.buttons])
            update = person.press_data(shown, data)
            self.moves += 1
            if chance.random() < 0.08 and self.channel == "telegram":
                storm.api.deliver(update)
                figures["duplicate updates"] += 1
            if chance.random() < 0.04:
                person.press_data(shown, data)
                figures["double taps"] += 1
        await self._next(lambda message: "Your score is" in message.text)
        self._write()

    async def _question(self):
        """After a risk answer it waits behind Continue, and the patient writes to the team first."""
        while True:
            shown = await self._next(lambda message: self._is_next(message) or _onward(message), self.read)
            self.read = len(self.person.history)
            if self._is_next(shown):
                return shown
            if self.risk and not self.wrote:
                self._write()
            else:
                self.person.press(shown, _onward(shown))

    def _is_next(self, message):
        return message.buttons and message.buttons[0].data.split(":")[2:3] == [str(self.moves)]

    def _write(self):
        self.wrote.append(f"{PHRASE} {'again' if self.wrote else 'today'}")
        return self.person.say(self.wrote[-1])

    async def _next(self, wanted, since=0):
        try:
            return await next_message(self.person, wanted, since)
        except TimeoutError:
            last = "\n".join(message.summary() for message in self.person.history[-3:])
            raise AssertionError(f"{self.reference} is stuck after {self.moves} taps, at:\n{last}") from None

    def _choose(self, offered):
        _, _, _, step, first = offered[0].split(":")
        if first == "send":
            return offered[0]
        if offered[-1].endswith(":back") and step.isdigit() and self.chance.random() < 0.04:
            return offered[-1]
        data = self.chance.choice([data for data in offered if not data.endswith(":back")])
        move, key = data.rpartition(":")[2], step.rstrip("~")
        if move not in ("less", "more"):
            answer = 0 if move == "same" else int(move)
            self.changes += self.said.pop({"6": "7", "7": "6", "8": "9", "9": "8"}.get(key), None) is not None
            self.changes += self.said.get(key, answer) != answer
            self.said[key] = answer
            self.risk = max(self.risk, answer if key == "12" and answer >= 2 else 0)
        return data


class WebLife(Life):
    """Their browser sends a form again if no answer came, whether or not the first was stored."""

    channel = "web"

    async def check_in(self, storm):
        async with asyncio.timeout(PATIENCE):
            while not (links := storm.mail.links(self.person.id)):
                await asyncio.sleep(0.1)
        self.link = links[0]
        try:
            await super().check_in(storm)
        except AssertionError:
            # If a page failed, that is why they are stuck.
            await self.person.look()
            raise
        await self.person.look()
        storm.figures["forms sent again"] += self.person.resent


async def deal_with(nurse, life):
    """The nurse waits for a page with the answer and all that the patient wrote, then takes it to its outcome.

    They do tap again, since a reply that their chat refused is not kept.
    """

    def about(message):
        return life.reference in message.text and (message.buttons or "Resolved by" in message.text)

    def complete(message):
        return about(message) and all(part in message.text for part in (f"answer {life.risk}", *life.wrote))

    try:
        async with asyncio.timeout(PATIENCE):
            page = await next_message(nurse, complete)
            seen = len(nurse.history)
            while page.buttons:
                steps = ("Spoke", "Record the outcome", "Acknowledge")
                nurse.press(page, next(each for step in steps for each in page.buttons if each.text.startswith(step)))
                with contextlib.suppress(TimeoutError):
                    # From the last page that they saw: a rewrite that comes just as they give up is not made twice.
                    page = await next_message(nurse, about, seen, NURSE_WAITS)
                    seen = len(nurse.history)
    except TimeoutError:
        last = [message.text for message in nurse.history if life.reference in message.text][-1:]
        raise AssertionError(f"The nurse cannot finish with {life.reference}, and last saw {last}") from None
