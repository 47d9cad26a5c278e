"""Keeps text in a CSV file from running as a formula when a spreadsheet opens it."""

import re

_LIVE = re.compile(r"'*[=+\-@\t\r]")


def defuse(text: str) -> str:
    return f"'{text}" if _LIVE.match(text) else text


def restore(text: str) -> str:
    """Undoes `defuse`, and the ="001017" by which other programs keep leading zeros."""
    if text.startswith("'") and _LIVE.match(text):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') and text.count('"') == 2 else text
