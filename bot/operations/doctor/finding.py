"""One thing that the doctor looked at."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    FAILURE = "failure"
    """It endangers an alert, or stops the bot."""
    WARNING = "warning"
    OK = "ok"


@dataclass(frozen=True)
class Finding:
    check: str
    status: Status
    message: str
    fix: str | None = None


def failure(check: str, message: str, fix: str) -> Finding:
    return Finding(check, Status.FAILURE, message, fix)


def warning(check: str, message: str, fix: str) -> Finding:
    return Finding(check, Status.WARNING, message, fix)


def ok(check: str, message: str) -> Finding:
    return Finding(check, Status.OK, message)
