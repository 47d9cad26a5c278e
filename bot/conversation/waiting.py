"""What a chat is waiting for, when typed text is not a message for the team. These are stored: rename nothing."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal


@dataclass(frozen=True)
class TimeZone:
    kind: Literal["time zone"] = "time zone"


@dataclass(frozen=True)
class DayAndTime:
    kind: Literal["day and time"] = "day and time"


@dataclass(frozen=True)
class OverallChange:
    checkin_id: int
    kind: Literal["overall change"] = "overall change"


@dataclass(frozen=True)
class PlanStep:
    step: str
    asked_at: datetime
    kind: Literal["plan step"] = "plan step"


@dataclass(frozen=True)
class Continue:
    """Crisis lines or a reply are on the screen, and the next question is not."""

    after_reply: bool = False
    """Staff have written, so whatever the patient types is for them."""
    kind: Literal["continue"] = "continue"


Waiting = TimeZone | DayAndTime | OverallChange | PlanStep | Continue
