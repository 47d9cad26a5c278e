"""How many of the check-ins that were asked for came in."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select

from bot.care.clinic import Work
from bot.outcomes.estimates import Rate, rate, share
from bot.reporting.filters import Period
from bot.store.tables import Prompt, PromptStatus

REGULAR_PERCENT = 80


@dataclass(frozen=True)
class Adherence:
    answered: Rate
    """Of the prompts that were answered or missed."""
    answered_without_reminder: Rate
    regular_patients: Rate
    """Those who answered at least `REGULAR_PERCENT` of theirs."""
    waiting: int
    withdrawn: int


class PromptTally:
    def __init__(self, period: Period) -> None:
        self._period = period
        self._prompts = Counter[str]()
        self._unreminded = 0
        self._regular = Counter[bool]()

    def add_page(self, work: Work, patient_ids: Sequence[int]) -> None:
        query = (
            select(Prompt.patient_id, Prompt.status, func.count(), func.count().filter(Prompt.reminders == 0))
            .where(Prompt.patient_id.in_(patient_ids), self._period.holds(Prompt.sent_at))
            .group_by(Prompt.patient_id, Prompt.status)
        )
        answered, settled = Counter[int](), Counter[int]()
        for patient_id, status, count, unreminded in work.session.execute(query):
            self._prompts[status] += count
            if status in (PromptStatus.ANSWERED, PromptStatus.MISSED):
                settled[patient_id] += count
            if status == PromptStatus.ANSWERED:
                answered[patient_id] = count
                self._unreminded += unreminded
        self._regular.update(100 * answered[id] >= REGULAR_PERCENT * count for id, count in settled.items())

    def adherence(self) -> Adherence:
        answered = self._prompts[PromptStatus.ANSWERED]
        settled = answered + self._prompts[PromptStatus.MISSED]
        return Adherence(
            answered=rate(answered, settled),
            answered_without_reminder=rate(self._unreminded, settled),
            regular_patients=share(self._regular),
            waiting=self._prompts[PromptStatus.WAITING],
            withdrawn=self._prompts[PromptStatus.WITHDRAWN],
        )
