"""Pages to running text: without headers and footers, and with columns one after the other."""

import io
import logging
import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from bot.errors import Problem

MOST_PAGES = 40
EDGE_LINES = 2

_CHUNK = re.compile(r"\S+(?: {1,2}\S+)*")
_OPENS_ITEM_OR_OPTION = re.compile(r"\W{0,4}\d\d?[.)]? +\W{0,3}[A-Z]")


def layouts(pages: list[str]) -> Iterator[str]:
    """The ways that these pages might be read, the plainest first."""
    bodies = _without_margins([page.splitlines() for page in pages])
    yield "\n".join(line for body in bodies for line in body)
    if (columns := [_by_column(body) for body in bodies]) != bodies:
        yield "\n".join(line for body in columns for line in body)


def pdf_layouts(content: bytes) -> Iterator[str]:
    """In the order that the text was drawn, which is usually the order to read it. Then by where it lies."""
    yield from layouts(_pdf_pages(content, "plain"))
    yield from layouts(_pdf_pages(content, "layout"))


def _pdf_pages(content: bytes, mode: Literal["plain", "layout"]) -> list[str]:
    from pypdf import PdfReader

    # It warns of every oddity that it copes with.
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        reader = PdfReader(io.BytesIO(content))
        if reader.is_encrypted and not reader.decrypt(""):
            raise Problem("The PDF needs a password. Save a copy without one.", "file")
        if len(reader.pages) > MOST_PAGES:
            raise Problem(f"The PDF has over {MOST_PAGES} pages. Keep only the form's.", "file")
        pages = [page.extract_text(extraction_mode=mode) for page in reader.pages if "/Contents" in page]
    except Problem:
        raise
    except Exception:
        # A damaged file can fail anywhere in the library, with any kind of error.
        raise Problem("The PDF is damaged, and cannot be read.", "file") from None
    if mode == "plain" and not "".join(pages).strip():
        raise Problem("The PDF has no text, so it is probably a scan. Use a copy whose text can be selected.", "file")
    return pages


def _without_margins(pages: list[list[str]]) -> list[list[str]]:
    """Blanks what recurs at the top or bottom of most pages. A page's number may differ."""

    def edges(page: list[str]) -> dict[int, str]:
        filled = [place for place, line in enumerate(page) if line.strip()]
        near = [place for place in filled[:EDGE_LINES] + filled[-EDGE_LINES:] if _may_be_margin(page[place])]
        return {place: re.sub(r"\d+", "0", " ".join(page[place].split())) for place in near}

    seen = Counter(text for page in pages for text in set(edges(page).values()))
    margins = [{at for at, text in edges(page).items() if seen[text] > max(1, len(pages) / 2)} for page in pages]
    return [
        ["" if at in gone else line for at, line in enumerate(page)] for page, gone in zip(pages, margins, strict=True)
    ]


def _may_be_margin(line: str) -> bool:
    """Options, and the ends of options, can recur too. So can the period, which is needed."""
    text = line.strip()
    return not (_OPENS_ITEM_OR_OPTION.match(text) or re.search(r"^[a-z(]|\bdays\b|\b(time|usual)\.$", text))


def _by_column(page: list[str]) -> list[str]:
    """The right column begins where its items and options do, beside text on the left."""
    chunks = [list(_CHUNK.finditer(line)) for line in page]
    starts = [
        chunk.start()
        for line in chunks
        for chunk in line[1:]
        if chunk.start() > 20 and _OPENS_ITEM_OR_OPTION.match(chunk[0])
    ]
    if len(starts) < 3:
        return page
    # Proportional type does not line up exactly.
    gutter = 0.8 * min(starts)
    left = [" ".join(chunk[0] for chunk in line if chunk.start() < gutter) for line in chunks]
    return left + [" ".join(chunk[0] for chunk in line if chunk.start() >= gutter) for line in chunks]
