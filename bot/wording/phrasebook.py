"""Everything else that the bot says to a patient. The words are in `messages.toml`."""

import html
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from functools import cache, lru_cache
from pathlib import Path

PLACEHOLDER = re.compile(r"\{(\w+)\}")
ABOUT_THE_CHANNEL = ("consent.ask", "privacy.policy", "privacy.stranger", "privacy.your_data")


class Html(str):
    """Text that is already escaped, with <b> and <i> as its only markup. Each channel renders it."""


class Vital(Html):
    """Words that must reach their reader, even at the cost of copies. Whatever is joined to them is vital too."""


def escape(value: object) -> Html:
    return value if isinstance(value, Html) else Html(html.escape(str(value), quote=False))


def bold(value: object) -> Html:
    return Html(f"<b>{escape(value)}</b>")


def italic(value: object) -> Html:
    return Html(f"<i>{escape(value)}</i>")


def lines(*parts: object) -> Html:
    return _join("\n", parts)


def paragraphs(*parts: object) -> Html:
    return _join("\n\n", parts)


def _join(between: str, parts: tuple[object, ...]) -> Html:
    kind = Vital if any(isinstance(part, Vital) for part in parts) else Html
    return kind(between.join(escape(part) for part in parts if part))


def plain(text: str) -> str:
    return html.unescape(re.sub(r"</?[bi]>", "", text))


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


@cache
def built_in_messages() -> dict[str, str]:
    """By key: "section.name"."""
    sections = tomllib.loads((Path(__file__).parent / "messages.toml").read_text(encoding="utf-8"))
    return {f"{section}.{name}": text.strip() for section, texts in sections.items() for name, text in texts.items()}


@cache
def _variants(channel: str) -> dict[str, str]:
    """On the web, `web.consent_ask` takes the place of `consent.ask`."""
    named = {key: f"{channel}.{key.replace('.', '_')}" for key in built_in_messages()}
    return {key: variant for key, variant in named.items() if variant in built_in_messages()}


@cache
def _built_in_on(channel: str) -> dict[str, str]:
    return built_in_messages() | {key: built_in_messages()[variant] for key, variant in _variants(channel).items()}


class Phrasebook:
    """The messages of one language. What its pack leaves out is said in the built-in English."""

    def __init__(self, pack: Mapping[str, str] | None = None, channel: str = "") -> None:
        self._messages = _built_in_on(channel)
        if pack:
            own = {key: text for key, text in pack.items() if _still_fits(key, text)}
            for key, variant in _variants(channel).items():
                # A clinic's own words come before ours, unless they would be untrue here.
                if variant in own or key in ABOUT_THE_CHANNEL:
                    own[key] = own.get(variant, self._messages[key])
            self._messages = self._messages | own

    def __contains__(self, key: str) -> bool:
        return key in self._messages

    def say(self, key: str, /, **values: object) -> Html:
        """For a message: **bold** is the only markup, and values stay text."""
        return Html(PLACEHOLDER.sub(lambda match: escape(values[match[1]]), _to_html(self._messages[key])))

    def label(self, key: str, /, **values: object) -> str:
        """For a button, a toast or a chart, which take no markup."""
        return PLACEHOLDER.sub(lambda match: str(values[match[1]]), self._messages[key])

    def names(self, key: str) -> list[str]:
        return [name.strip() for name in self._messages[key].split(",")]

    def date(self, day: date, weekday: bool = False) -> str:
        return self.label(
            "calendar.weekday_date" if weekday else "calendar.date",
            weekday=self.names("calendar.days")[day.weekday()],
            day=day.day,
            month=self.names("calendar.months")[day.month - 1],
        )


@lru_cache(maxsize=4096)
def _still_fits(key: str, text: str) -> bool:
    """A pack from an older release may ask for a value that its message is no longer given."""
    return set(PLACEHOLDER.findall(text)) <= set(PLACEHOLDER.findall(built_in_messages().get(key, "")))


@lru_cache(maxsize=2048)
def _to_html(template: str) -> str:
    return re.sub(r"\*\*(.+?)\*\*", r"<b>\1</b>", escape(template))
