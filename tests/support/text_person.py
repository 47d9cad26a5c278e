"""A text patient, who knows only what is in the texts."""

import re

from bot.demo.botapi.message import Button, Message
from tests.support.stand_in import StandIn


def _buttons(text):
    """Each gets data in the shape of Telegram's, worked out from the words alone, with the reply in place of an id."""
    place, choices = re.search(r"^(\w+) of \d+$", text.body, re.MULTILINE), text.choices
    is_review = any(words.startswith("Send") for words in choices.values())
    step = "REVIEW" if is_review else place and place[1].lower() + ("" if "0" in choices else "~")
    for index, (reply, words) in enumerate(choices.items()):
        if not step:
            yield Button(words, f"{'on' if words.startswith('Continue') else 'reply'}:{reply}")
        elif reply.isdigit():
            yield Button(reply, f"q:{reply}::{step}:{reply}")
        else:
            move = "back" if words == "Back" else (("send", "change") if is_review else ("less", "same", "more"))[index]
            yield Button(words, f"q:{reply}::{step}:{move}")


class TextPerson(StandIn):
    def __init__(self, phone):
        super().__init__()
        self.phone, self.id, self._first, receive = phone, phone.number, 0, phone.receive

        def read(text):
            receive(text)
            rows = (buttons,) if (buttons := tuple(_buttons(text))) else ()
            self._show(Message(len(self.history), 0, text.at, text.body, text.body, rows=rows))

        phone.receive = read

    @property
    def messages(self):
        """Less a lone Continue that they have passed, which the other channels replace with what follows it."""
        passed = [each for each in self.history[: self._acted_at] if [b.text for b in each.buttons] == ["Continue"]]
        return [message for message in self.history[self._first :] if message not in passed]

    @property
    def keyboards(self):
        """A text cannot be taken back, so it is the newest with choices that they have not yet replied to."""
        return [message for message in self.history[self._acted_at :] if message.buttons][-1:]

    def open_link(self, _=None):
        """The invitation stands for a link, and so is no part of the conversation."""
        invitation, self._first = self.history[-1], len(self.history)
        return self.press(invitation, "Tell me more")

    def say(self, text, media=0):
        self._acted_at = len(self.history)
        return self.phone.say(text, media)

    def press_data(self, _, data):
        return self.say(data.split(":")[1])

    def send_photo(self, caption=""):
        return self.say(caption, media=1)

    def block(self):
        self.say("STOP")
