"""Dates in the usual spellings."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache

from bot.errors import Problem

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, None)}
_TIME = re.compile(
    r"(?:[\s,:]+(?:at )?|(?<=\d)t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*"
    r"(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{1,2})\s*[-/.]\s*(\d{1,2})\s*[-/.]\s*(\d{4}|\d\d)(?!\d)")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_SHORT_YEAR = re.compile(r"(\d\d)[-/.](\d\d?)[-/.](\d\d)(?!\d)")
_HINTS = {"dmy": r"\bd+\Wm+\Wy", "mdy": r"\bm+\Wd+\Wy", "ymd": r"\by+\Wm+\Wd"}
_TOO_WIDE = timedelta(days=15 * 365)
"""Days of the month, taken for years, are scattered more widely than this."""
EARLIEST_YEAR = 1950


class Dates:
    """Reads one file's dates. Whether day or month comes first is settled once, for the whole file."""

    def __init__(
        self,
        order: str | None,
        usual: str | None,
        every_date: Callable[[], Iterable[str]],
        warn: Callable[[str], object] = lambda _: None,
    ) -> None:
        self._order, self._usual, self._every_date, self._warn = order, usual, every_date, warn
        self._year_may_be_first = False
        self._searched = order is not None
        self.read = lru_cache(4096)(self._read)

    def _read(self, text: str, zone: tzinfo) -> date | datetime:
        """A bare date, or a moment: in `zone`, unless the text gives its own."""
        lower = _WEEKDAY.sub("", " ".join(text.lower().split()))
        try:
            found = _serial(lower, zone) or self._spelled(lower, zone)
            if found.year < EARLIEST_YEAR or found.year > 9000:
                raise ValueError
        except (ValueError, KeyError, OverflowError):
            order = f" in {self._order} order" if self._order and _NUMERIC.match(lower) else ""
            raise Problem(f"“{text[:40]}” is not a date{order}. Write it like 2025-01-31.", "date_column") from None
        return found

    def _spelled(self, text: str, zone: tzinfo) -> date | datetime:
        clock = _TIME.search(text)
        day = self._day(text[: clock.start()] if clock else text)
        if clock is None:
            return day
        hour, minute, second, half, utc, sign, hours, minutes = clock.groups()
        at = time(int(hour) % 12 + 12 * (half == "p") if half else int(hour), int(minute), int(second or 0))
        if sign:
            zone = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
        elif utc:
            zone = UTC
        elif at == time():
            # Spreadsheets add midnight to a bare date.
            return day
        return datetime.combine(day, at, zone).astimezone(UTC)

    def _day(self, text: str) -> date:
        if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(r"(\d{4})\D(\d\d?)\D(\d\d?)", text):
            return date(*map(int, match.groups()))
        if match := _NUMERIC.fullmatch(text):
            first, second, last = match.groups()
            order = self._order if int(first) == int(second) else self._settled_order(text)
            if order == "ymd":
                return date(_year(first), int(second), int(last))
            month, day = (first, second) if order == "mdy" else (second, first)
            return date(_year(last), int(month), int(day))
        words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", text))
        (name,) = (word for word in words if word.isalpha())
        day, year = (word for word in words if word.isdigit())
        if len(day) == 4:
            day, year = year, day
        return date(_year(year), _MONTH_NUMBERS[name], int(day))

    def _settled_order(self, text: str) -> str:
        if not self._searched:
            self._searched = True
            self._order = next(filter(None, map(_order_shown, self._every_date())), self._usual)
            if self._order == "dmy":
                self._weigh_year_first(text)
        if self._year_may_be_first:
            message = f"“{text}” could have its day or its year first. Use --date-order dmy or --date-order ymd."
            raise Problem(message, "date_order")
        if order := self._order or _order_shown(text):
            return order
        raise Problem(
            f"“{text}” could have its day or its month first. Use --date-order dmy or --date-order mdy.", "date_order"
        )

    def _weigh_year_first(self, text: str) -> None:
        """24-03-05 can be read from either end. The true reading is likely to keep a file's dates closer together."""
        day_first, year_first = set(), set()
        for each in self._every_date():
            if _NUMERIC.match(each):
                if (match := _SHORT_YEAR.match(each)) is None:
                    return
                try:
                    year_first.add(date(_year(match[1]), int(match[2]), int(match[3])))
                    day_first.add(date(_year(match[3]), int(match[2]), int(match[1])))
                except ValueError:
                    return
        if day_first == year_first:
            return
        span = max(year_first) - min(year_first)
        if span < max(day_first) - min(day_first):
            self._order, self._year_may_be_first = None, True
        elif span < _TOO_WIDE:
            self._warn(f"Dates such as “{text}” were read day first. If the year is first, use --date-order ymd.")


def order_in_header(headings: Iterable[str]) -> str | None:
    """As in “Visit date (dd/mm/yyyy)”."""
    said = {order for name in headings for order, hint in _HINTS.items() if re.search(hint, name.lower())}
    return said.pop() if len(said) == 1 else None


def _order_shown(text: str) -> str | None:
    match = _NUMERIC.match(_WEEKDAY.sub("", text.lower()))
    if match is None or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return "dmy" if int(match[1]) > 12 else "mdy"


def _year(digits: str) -> int:
    return int(digits) if len(digits) != 2 else int(digits) + (1900 if int(digits) >= 70 else 2000)


def _serial(text: str, zone: tzinfo) -> date | datetime | None:
    """A spreadsheet's count of days, from a cell that lost its date format."""
    if not re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return None
    moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    return moment.date() if moment.time() == time() else moment.replace(tzinfo=zone).astimezone(UTC)
