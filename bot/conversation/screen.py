"""A message with buttons, and the data that its buttons carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bot.wording.phrasebook import Html, bold, escape, paragraphs

COMMAND = "do"
"""The action of a button that stands for a command."""


class Button(NamedTuple):
    label: str
    data: str


@dataclass(frozen=True)
class Screen:
    text: Html
    rows: Sequence[Sequence[Button]] = ()
    options: Sequence[str] = ()
    """What the numbered buttons stand for. The text ends with `listed(options)`."""


def listed(options: Sequence[str]) -> Html:
    return paragraphs(*(Html(f"{bold(number)} · {escape(text)}") for number, text in enumerate(options)))


def without_options(text: str, options: Sequence[str]) -> str:
    """For a channel that puts each option's words on its own button or line."""
    return text.removesuffix(listed(options)).rstrip()


def button(label: str, action: str, *arguments: object) -> Button:
    return Button(label, ":".join([action, *map(str, arguments)]))


def read_button(data: str) -> tuple[str, list[str]]:
    """The action and its arguments. A client can send any data, so none of it is to be trusted."""
    action, *arguments = data.split(":")
    return action, arguments


def number_on(button: Button) -> str | None:
    """The answer that it gives, if it is one of a question's numbered buttons."""
    label = button.label.removesuffix(" ✓")
    return label if label.isdecimal() and button.data.endswith(f":{label}") else None


def read_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 16 else None


def in_rows(buttons: Sequence[Button], width: int) -> list[Sequence[Button]]:
    return [buttons[start : start + width] for start in range(0, len(buttons), width)]
