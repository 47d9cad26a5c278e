"""Checks on what staff type."""

import re
import unicodedata

from bot.errors import Problem
from bot.zones import zones_by_country


def one_line(text: str, field: str, what: str, longest: int = 100) -> str:
    text = unicodedata.normalize("NFC", text.strip())
    if not text:
        raise Problem(f"The {what} is blank.", field)
    if len(text) > longest:
        raise Problem(f"The {what} can have {longest} characters at most.", field)
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text):
        raise Problem(f"The {what} must be one line of ordinary text.", field)
    return text


def free_text(text: str, field: str, what: str, longest: int = 4000) -> str:
    if not text.strip():
        raise Problem(f"The {what} is blank.", field)
    if len(text) > longest:
        raise Problem(f"The {what} can have {longest:,} characters at most.", field)
    return text.strip()


def phone_number(text: str) -> str:
    number = one_line(text, "phone", "phone number", 40)
    if len(re.findall(r"\d", number)) < 3:
        raise Problem("The phone number needs at least three digits.", "phone")
    return number


def whole_number(text: str | int, field: str, what: str, lowest: int, highest: int) -> int:
    digits = str(text).strip()
    if not (re.fullmatch(r"[0-9]{1,9}", digits) and lowest <= int(digits) <= highest):
        raise Problem(f"The {what} must be a whole number from {lowest} to {highest}.", field)
    return int(digits)


def yes_or_no(text: str, field: str) -> bool:
    word = text.strip().lower()
    if word not in ("yes", "y", "true", "on", "1", "no", "n", "false", "off", "0"):
        raise Problem(f"“{text}” is neither yes nor no.", field)
    return word in ("yes", "y", "true", "on", "1")


def language_code(text: str) -> str:
    code = text.strip().lower().replace("_", "-")
    if not re.fullmatch(r"[a-z]{2,3}(-[a-z0-9]{2,8})?", code):
        raise Problem(f"“{text}” is not a language code, such as en, es or pt-br.", "language")
    return code


def country_code(text: str) -> str:
    code = text.strip().upper().replace("UK", "GB")
    if code not in zones_by_country():
        raise Problem(f"“{text}” is not a two-letter country code, such as US or GB.", "country")
    return code
