"""Speaking to one patient, in their language."""

from dataclasses import dataclass
from functools import cached_property

from bot import phones
from bot.care.clinic import Work
from bot.care.messaging import outbox
from bot.care.messaging.outbox import Post
from bot.care.messaging.wordings import phrasebook
from bot.conversation.screen import Screen
from bot.safety.crisis import crisis_lines, plan_text
from bot.store.tables import Patient, Priority
from bot.wording.phrasebook import Html, Phrasebook, paragraphs


@dataclass
class PatientChat:
    work: Work
    patient: Patient
    tapped: int | None = None
    """The message whose button the patient pressed."""
    flooding: bool = False
    """The chat is sending too much: act on it all, but leave out the small talk."""

    @cached_property
    def words(self) -> Phrasebook:
        return phrasebook(self.work, self.patient.language)

    @property
    def clinic_name(self) -> str:
        return self.work.settings.clinic_name or self.words.label("welcome.clinic")

    @property
    def country(self) -> str | None:
        return self.patient.country or self.work.settings.country

    @property
    def words_are_read(self) -> bool:
        """Whether we can tell this patient that what they type is checked for risk."""
        phrases = self.work.clinic.phrases
        return phrases is not None and phrases.covers(self.patient.language)

    def show(
        self, screen: Screen, in_place: bool = True, priority: Priority = Priority.REPLY, silent: bool = False
    ) -> None:
        """Makes this the chat's one live keyboard. Only the first screen shown can replace the tapped one."""
        post = Post(text=screen.text, rows=screen.rows, screen=True, silent=silent)
        self.patient.help_offered_at = None
        if self.tapped:
            post |= {"tapped": self.tapped, "in_place": in_place}
            self.tapped = None
        self.post(post, priority)

    def tell(self, *parts: Html | None) -> None:
        """Says something, and leaves the live keyboard as it is."""
        self.post(Post(text=paragraphs(*parts)))

    def post(self, post: Post, priority: Priority = Priority.REPLY) -> None:
        if self.patient.chat_id is not None:
            outbox.to_chat(self.work, self.patient.chat_id, post, priority)

    def crisis_lines(self) -> Html:
        settings = self.work.settings
        # The clinic's own lines are no use to a patient in another country.
        own = settings.crisis_lines if self.country == settings.country else None
        phone = self.patient.team.phone or settings.clinic_phone
        return crisis_lines(self.words, self.country, own, phone and phones.in_plus_form(phone, settings.country))

    def lifelines(self) -> Html:
        return paragraphs(self.crisis_lines(), plan_text(self.words, self.patient.safety_plan))
