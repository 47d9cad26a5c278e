"""A message with buttons, and the data that its buttons carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bot.wording.phrasebook import Html


class Button(NamedTuple):
    label: str
    data: str


@dataclass(frozen=True)
class Screen:
    text: Html
    rows: Sequence[Sequence[Button]] = ()


def button(label: str, action: str, *arguments: object) -> Button:
    return Button(label, ":".join([action, *map(str, arguments)]))


def read_button(data: str) -> tuple[str, list[str]]:
    """The action and its arguments. A client can send any data, so none of it is to be trusted."""
    action, *arguments = data.split(":")
    return action, arguments


def read_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 16 else None


def in_rows(buttons: Sequence[Button], width: int) -> list[Sequence[Button]]:
    return [buttons[start : start + width] for start in range(0, len(buttons), width)]
