"""Telegram's HTML: a few tags, strictly nested, turned into plain text and entities."""

import html
import re
from typing import NamedTuple

from bot.demo.botapi.wire import Json, Refusal, bad_request

_ENTITY_OF_TAG = {
    "a": "text_link",
    "b": "bold",
    "strong": "bold",
    "i": "italic",
    "em": "italic",
    "u": "underline",
    "ins": "underline",
    "s": "strikethrough",
    "strike": "strikethrough",
    "del": "strikethrough",
    "code": "code",
    "pre": "pre",
    "blockquote": "blockquote",
    "span": "spoiler",
    "tg-spoiler": "spoiler",
}
_TAG = re.compile(r"""<(/?)([^\s>]*)((?:"[^"]*"|'[^']*'|[^>"'])*)(>?)""")
_ATTRIBUTE = re.compile(r"""([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+))""")
# Telegram knows four names. Any other, such as &nbsp; or &apos;, reaches the reader as typed.
_REFERENCE = re.compile(r"&(?:lt|gt|amp|quot|#[0-9]{1,7}|#x[0-9a-fA-F]{1,6})(?:;|(?![0-9A-Za-z]))")


class Formatted(NamedTuple):
    text: str
    html: str
    entities: tuple[Json, ...] = ()


def width(text: str) -> int:
    """Length in UTF-16 units, which Telegram's offsets are counted in."""
    if text.isascii():
        return len(text)
    try:
        return len(text.encode("utf-16-le")) // 2
    except UnicodeEncodeError:
        raise bad_request("strings must be encoded in UTF-8") from None


def plain(text: str) -> Formatted:
    text = text.strip()
    return Formatted(text, html.escape(text, quote=False))


def parse(source: str, parse_mode: str) -> Formatted:
    if not parse_mode:
        return plain(source)
    if parse_mode.lower() != "html":
        raise bad_request("unsupported parse_mode")
    text, entities = _parse_html(source)
    return Formatted(text.strip(), source, _trimmed(text, entities))


def _parse_html(source: str) -> tuple[str, list[Json]]:
    pieces: list[str] = []
    entities: list[Json] = []
    unclosed: list[tuple[str, Json]] = []
    position = offset = 0
    for tag in _TAG.finditer(source):
        pieces.append(_unescape(source[position : tag.start()]))
        offset += width(pieces[-1])
        position = tag.end()
        is_end, name = tag[1], tag[2].lower()
        if is_end and not unclosed:
            raise _fault("Unexpected end tag", tag)
        if not is_end and not tag[3] and not tag[4]:
            raise _fault("Unclosed start tag", tag)
        if not is_end and name not in _ENTITY_OF_TAG:
            raise _fault(f'Unsupported start tag "{name}"', tag)
        if not tag[4]:
            raise _fault("Unclosed end tag" if is_end else "Unclosed start tag", tag)
        if is_end:
            expected, entity = unclosed.pop()
            if name and name != expected:
                raise _fault("Unmatched end tag", tag, f', expected "</{expected}>", found "</{name}>"')
            entity["length"] = offset - entity["offset"]
        else:
            entities.append(_entity(name, tag, offset))
            unclosed.append((name, entities[-1]))
    if unclosed:
        raise bad_request(f"can't parse entities: Can't find end tag corresponding to start tag \"{unclosed[-1][0]}\"")
    pieces.append(_unescape(source[position:]))
    return "".join(pieces), entities


def _entity(name: str, tag: re.Match[str], offset: int) -> Json:
    entity: Json = {"type": _ENTITY_OF_TAG[name], "offset": offset}
    attributes = {key: _unescape("".join(value)) for key, *value in _ATTRIBUTE.findall(tag[3])}
    if name == "span" and attributes.get("class") != "tg-spoiler":
        raise _fault('Tag "span" must have class "tg-spoiler"', tag)
    if name == "a":
        entity["url"] = attributes.get("href", "")
    return entity


def _trimmed(text: str, entities: list[Json]) -> tuple[Json, ...]:
    """Telegram strips the text's ends, and silently drops empty entities and links that it will not open."""
    if not entities:
        return ()
    lead = len(text) - len(text.lstrip())
    size = width(text.strip())
    kept = []
    for entity in entities:
        start = max(entity["offset"] - lead, 0)
        end = min(entity["offset"] + entity["length"] - lead, size)
        if end > start and entity.get("url", "tg:").lower().startswith(("http://", "https://", "tg:")):
            kept.append(entity | {"offset": start, "length": end - start})
    return tuple(kept)


def _unescape(text: str) -> str:
    return _REFERENCE.sub(lambda found: html.unescape(found[0]), text) if "&" in text else text


def _fault(what: str, tag: re.Match[str], detail: str = "") -> Refusal:
    offset = len(tag.string[: tag.start()].encode(errors="replace"))
    return bad_request(f"can't parse entities: {what} at byte offset {offset}{detail}")
