"""Turns a message into HTML: paragraphs, lists, numbers that dial and commands that can be pressed."""

import re
from functools import lru_cache

from markupsafe import Markup

from bot.care.chat.patient.commands import MENU

_PROGRESS = re.compile(r"([●○]{3,}) *(.*)")
_COMMAND = re.compile(rf"(?<![\w/<.:])/({'|'.join((*MENU, 'start'))})\b")
_ANY_NUMBER = re.compile(r"(?<![\w&#+])\+?\(?\d[\d ().-]{1,}\d(?![\w;])")
_SITE = re.compile(r"\bfindahelpline\.com\b")
_ONLY_BY_TEXT = re.compile(r"\bto $")
SHORTEST_IN_PROSE = 7


@lru_cache(maxsize=512)
def message(text: str, with_commands: bool = True) -> Markup:
    """`text` is escaped already, with <b> and <i> as its only markup."""
    return Markup("".join(_block(block, with_commands) for block in text.split("\n\n") if block.strip()))


def _block(block: str, with_commands: bool) -> str:
    if progress := _PROGRESS.fullmatch(block):
        bar = f'<progress max="{len(progress[1])}" value="{progress[1].count("●")}" aria-hidden="true"></progress>'
        return f'<p class="position">{bar} <span>{progress[2]}</span></p>'
    lines = block.split("\n")
    items = [line for line in lines if line.startswith("• ")]
    if not items or lines[-len(items) :] != items:
        return f"<p>{'<br>'.join(_inline(line, SHORTEST_IN_PROSE, with_commands) for line in lines)}</p>"
    opening = _block("\n".join(lines[: -len(items)]), with_commands) if len(items) < len(lines) else ""
    # A helpline can have as few as three digits, and is always an item of a list.
    return opening + f"<ul>{''.join(f'<li>{_inline(item[2:], 3, with_commands)}</li>' for item in items)}</ul>"


def _inline(line: str, fewest_digits: int, with_commands: bool) -> str:
    def dial(number: re.Match[str]) -> str:
        digits = re.sub(r"[^\d+]", "", number[0])
        if len(digits) < fewest_digits or re.fullmatch(r"\d{4}-\d\d-\d\d", number[0]):
            return number[0]
        by_text = "text" in line[: number.start()].lower() and _ONLY_BY_TEXT.search(line[: number.start()])
        return f'<a class="number" href="{"sms" if by_text else "tel"}:{digits}">{number[0]}</a>'

    line = _SITE.sub(r'<a href="https://\g<0>" rel="noreferrer">\g<0></a>', _ANY_NUMBER.sub(dial, line))
    # No <button>: those are the screen's choices.
    press = r'<input type="submit" class="command" form="commands" formaction="/chat/do/\1" value="\g<0>">'
    return _COMMAND.sub(press, line) if with_commands else line
