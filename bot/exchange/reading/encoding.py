"""Finds out how a text file was saved."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from bot.errors import Problem

_BLOCK = 1024 * 1024
_ENOUGH_TO_DETECT = 100
# UTF-32 first, since its mark begins with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp936", "cp949", "cp950"]


def find_encoding(path: Path, chosen: str | None, warn: Callable[[str], object]) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    if marked := next((name for mark, name in BYTE_ORDER_MARKS.items() if start.startswith(mark)), None):
        return marked
    if chosen:
        try:
            "".encode(chosen)
        except (LookupError, ValueError):
            raise Problem(f"“{chosen}” is not an encoding. Try utf-8, cp1252 or cp1251.", "encoding") from None
        return chosen
    if b"\0" in start:
        return _unmarked_utf16(start)
    sample = _not_utf8(path)
    if sample is None:
        return "utf-8"
    words = re.findall(rb"[\w\x80-\xff]+", sample[:100_000])
    words = [word for word in words if not word.isascii()][:500]
    guess = _code_page(words)
    shown = words[0].decode(guess, "replace")[:40]
    warn(f"The file is not UTF-8. It was read as {guess}, which gives “{shown}”. If that is wrong, use --encoding.")
    return guess


def _unmarked_utf16(start: bytes) -> str:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 8 or min(even, odd) > len(start) / 16:
        raise Problem("The file has NUL bytes, so is not text, nor an .xlsx workbook. Save it as CSV or .xlsx.")
    return "utf-16-le" if odd > even else "utf-16-be"


def _not_utf8(path: Path) -> bytes | None:
    """The text from just before the first fault, if there is one."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        try:
            while block := file.read(_BLOCK):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            if _mostly_utf8(error.object[: error.start + 10_000]):
                raise Problem(
                    "The file is UTF-8 with some bytes that are not. Save it again as UTF-8, or use --encoding.",
                    "encoding",
                ) from None
            return error.object[max(0, error.start - 20) :]
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    faults = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f]", text)) - faults > faults


def _code_page(words: list[bytes]) -> str:
    """A detector needs a few lines of another alphabet. With less, or with Latin letters, plain rules do better."""
    from charset_normalizer import from_bytes

    text = b" ".join(words)
    if sum(byte > 127 for byte in text) < 0.6 * len(text):
        return "cp1250" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", text) else "cp1252"
    if len(text) >= _ENOUGH_TO_DETECT and (best := from_bytes(text, cp_isolation=_OTHER_ALPHABETS).best()):
        return best.encoding
    if max(map(len, words)) < 3:
        return "cp1252"
    cyrillic = text.decode("cp1251", "replace").split()
    if all(word.isalpha() and (word.istitle() or word.islower()) for word in cyrillic):
        return "cp1251"
    pages = ("cp932", "cp936") if re.search(rb"[\x81-\x9f]", text) else ("cp936",)
    return next((page for page in pages if "\ufffd" not in text.decode(page, "replace")), "cp1252")
