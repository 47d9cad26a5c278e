"""Puts a story's patients on the web or on texts. Its contacts stay on Telegram."""

from bot.care.actions import patients as actions
from tests.support.other_channels import OPERATOR
from tests.support.text_person import TextPerson
from tests.support.web_person import WebPerson


class Elsewhere:
    def __init__(self, story, channel, twilio, mail):
        self._story, self.channel, self._invited, self._browsers = story, channel, {}, []
        story.elsewhere, story.twilio, story.mail = self, twilio, mail
        twilio.webhook_url = f"{story.clinic.settings.site}/twilio/text"

    def enrol(self, reference, details):
        """Returns what stands for their link."""
        story, number = self._story, len(self._invited)
        if self.channel == "web":
            person = WebPerson(f"patient{number}@example.org", story.mail)
        else:
            digits = details.get("phone", f"312555{number + 100:04}").replace("-", "")
            person = TextPerson(story.twilio.phone(f"+1{digits}"))
        address = {"channel": self.channel, "email" if self.channel == "web" else "phone": person.id}
        story.do(actions.enrol, OPERATOR, reference, details | address)
        self._invited[person.id] = person
        return person.id

    def __contains__(self, link):
        return link in self._invited

    async def open(self, link):
        person = self._invited[link]
        await self._story.settled()
        if self.channel == "web":
            person.open_link(self._story.mail.links(person.id)[-1])
            self._browsers.append(person)
        else:
            person.open_link()
        await self._story.settled()
        return person

    def put_away(self, person):
        """Their page is no longer loaded again after each step."""
        self._browsers = [each for each in self._browsers if each is not person]

    @property
    def pending(self):
        return any(person.pending for person in self._browsers)

    async def look(self):
        for person in self._browsers if self._story.service else ():
            await person.look()
