"""What raises an alert, and what ends one."""

from datetime import timedelta
from enum import StrEnum

FLAG_AT = 1
ALERT_AT = 2
URGENT_AT = 3

SILENT_AFTER = timedelta(hours=1)
"""A check-in left this long after a risk answer is raised with the team."""
WATCHED_FOR = timedelta(days=28)
"""For this long after a risk answer, stopping, pausing or blocking the bot is raised with the team."""


class AlertKind(StrEnum):
    RISK = "risk"
    HELP = "help"
    SILENCE = "silence"
    PAUSED = "paused"
    STOPPED = "stopped"
    BLOCKED = "blocked"
    DRILL = "drill"


HEADLINES = {
    AlertKind.RISK: "Thoughts of death or suicide",
    AlertKind.HELP: "Asked for help now",
    AlertKind.SILENCE: "Silent after a risk answer",
    AlertKind.PAUSED: "Paused check-ins after a risk answer",
    AlertKind.STOPPED: "Stopped check-ins after a risk answer",
    AlertKind.BLOCKED: "Blocked the bot after a risk answer",
    AlertKind.DRILL: "Drill",
}

OUTCOMES = {
    "spoke": "Spoke with the patient",
    "appointment": "Urgent visit arranged",
    "emergency": "Emergency services called",
    "handed_over": "Handed to a crisis team",
    "not_reached": "Could not reach them",
    "mistake": "Patient says it was a slip",
}
DRILL_OUTCOMES = {"drill_answered": "Drill acknowledged", "drill_unanswered": "Nobody acknowledged the drill"}


def outcome_label(outcome: str) -> str:
    return (OUTCOMES | DRILL_OUTCOMES).get(outcome, outcome)


def is_risk(answer: int | None) -> bool:
    return answer is not None and answer >= ALERT_AT
