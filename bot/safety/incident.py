"""Who is rung about an incident, and what the patient hears of it.

A patient has at most one open incident. Until a person takes it, it climbs the ladder. After that, news and retries
go to its owner, and if the owner does not answer within one wait, it climbs the ladder again.
"""

from collections.abc import Collection, Sequence
from datetime import timedelta
from enum import StrEnum

from bot.safety.ladder import Responder, next_rung

GATHER_FOR = timedelta(minutes=1)
"""News this soon after an unanswered ring is added to that page, and rings once when the minute is up."""


class NextStep(StrEnum):
    """What happens at an incident's due time, unless a person acts first."""

    CLIMB = "climb"
    """Nobody has taken it: the next level is told."""
    CHASE = "chase"
    """It has no outcome: the owner is reminded."""
    RETRY = "retry"
    """The patient could not be reached: the owner is asked to try again."""
    REOPEN = "reopen"
    """The owner was rung, and has not answered: it goes back on the ladder."""


class Told(StrEnum):
    """The last thing that the patient heard. Each is a message under `support`."""

    CONTACTING = "contacting"
    UNANSWERED = "unanswered"
    UNREAD = "unread"
    SEEN = "seen"
    NOT_REACHED = "not_reached"
    RESOLVED = "resolved"


_WORTH_SAYING_AFTER = {
    Told.UNANSWERED: {Told.CONTACTING},
    Told.UNREAD: {Told.SEEN, Told.NOT_REACHED},
    Told.SEEN: {Told.CONTACTING, Told.UNANSWERED, Told.UNREAD},
    Told.NOT_REACHED: {Told.CONTACTING, Told.UNANSWERED, Told.UNREAD, Told.SEEN},
    Told.RESOLVED: {Told.CONTACTING, Told.UNANSWERED, Told.UNREAD, Told.SEEN, Told.NOT_REACHED},
}


def patient_hears(last: str | None, now_true: Told) -> bool:
    """Never of an incident that they did not know of, and never "nobody has answered" once somebody has."""
    return last in _WORTH_SAYING_AFTER[now_true]


def can_count_on(responder: Responder) -> bool:
    return responder.dependable and responder.on_duty


def who_is_rung(team: Sequence[Responder], owner: int | None, taken: bool, told: Collection[int]) -> list[Responder]:
    """For news or a retry: the owner alone if we can count on them, else those who know of it, else the ladder."""
    rung = [each for each in team if each.id == owner and each.reachable]
    if not (taken and any(map(can_count_on, rung))):
        rung += [each for each in team if each.id in told and each.reachable and each.on_duty]
    if not any(map(can_count_on, rung)):
        rung += next_rung(team, 0, told).tell
    return list(dict.fromkeys(rung))
