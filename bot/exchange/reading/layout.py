"""Which columns hold which form."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from bot.errors import Problem
from bot.exchange.reading import names
from bot.exchange.reading.names import DATE, DIRECTIONS, TOTAL, Meaning
from bot.exchange.reading.options import Options
from bot.exchange.reading.table import Table, Warn, plain_name
from bot.instruments import DEFAULT_INSTRUMENT, Instrument, all_instruments, get_instrument

WAVE_ITEMS = 3
"""A tag that this many items share is a wave, whatever it is called."""
_NOT_ITEMS = (TOTAL, DATE, *DIRECTIONS)


@dataclass
class ColumnSet:
    """One form's columns in a row. A file with waves, or with two instruments, has several."""

    family: str | None
    wave: str
    parts: dict[str, int] = field(default_factory=dict)

    @property
    def items(self) -> dict[str, int]:
        return {key: place for key, place in self.parts.items() if key not in _NOT_ITEMS}


@dataclass(frozen=True)
class Layout:
    sets: list[ColumnSet]
    details: dict[str, int]
    ours: bool
    """One of our own exports, which says more about each check-in than a clinic's spreadsheet does."""

    @property
    def waves(self) -> list[str]:
        return list(dict.fromkeys(each.wave for each in self.sets))


def find_layout(table: Table, options: Options, warn: Warn) -> Layout:
    details = names.find_columns(table.header, names.DETAIL_NAMES)
    extras = names.find_columns(table.header, names.EXPORT_NAMES)
    ours = "instrument" in details and {"status", "started_at"} <= set(extras)
    if options.patient_column:
        details["patient"] = table.column(options.patient_column, "patient_column")
    found = names.meanings(table.header)
    found.pop(details.get("patient", -1), None)
    form = get_instrument(options.instrument or DEFAULT_INSTRUMENT)
    if options.items:
        sets = [_listed(table, options.items, form)]
    else:
        sets = _choose(_gather(table, found), form, options, "instrument" in details, table)
    _add_totals_and_dates(sets, found, table, options, ours)
    if not ours:
        for each in sets:
            _warn_of_absent_items(each, get_instrument(each.family) if each.family else form, warn)
        _warn_of_unread_suicide_item(sets, found, form, table, warn)
    return Layout(sets, details | (extras if ours else {}), ours)


def _listed(table: Table, items: str, form: Instrument) -> ColumnSet:
    columns = items.split(",")
    numbered = [item.key for item in form.items if item.key.isdigit()]
    keys = numbered if len(columns) == len(numbered) else list(form.by_key)
    if len(columns) != len(keys):
        raise Problem(f"--items names {len(columns)} columns, but {form.name} has {len(numbered)} items.", "items")
    parts = {key: table.column(name, "items") for key, name in zip(keys, columns, strict=True) if name.strip()}
    if len(set(parts.values())) < len(parts):
        raise Problem("--items names a column twice. Leave a gap for an item that has none: a,b,,d.", "items")
    return ColumnSet(None, "", parts)


def _gather(table: Table, found: dict[int, Meaning]) -> list[ColumnSet]:
    """Every set of item columns or, for a form that has none, of totals."""
    items = {
        place: meaning
        for place, meaning in found.items()
        if meaning.part not in _NOT_ITEMS
        and (not meaning.family or meaning.part in get_instrument(meaning.family).by_key)
    }
    # “1”, “2” and “3 month review” are items only in a full run of them.
    bare = {place for place in items if plain_name(table.header[place])[0].isdigit()}
    if len(bare) < min(form.length for form in all_instruments().values()):
        items = {place: meaning for place, meaning in items.items() if place not in bare}
    sharing: dict[tuple[str | None, str], set[str]] = defaultdict(set)
    for meaning in items.values():
        sharing[meaning.family, meaning.tag].add(meaning.part)

    sets: dict[tuple[str | None, str], ColumnSet] = {}
    labelled: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for place, (family, key, tag) in items.items():
        shared, untagged = len(sharing[family, tag]) >= WAVE_ITEMS, len(sharing[family, ""]) >= WAVE_ITEMS
        if tag and not shared:
            labelled[family, key].append(place)
        elif not (tag and untagged and not names.is_wave(tag)):
            _put(sets.setdefault((family, tag), ColumnSet(family, tag)), key, place, table)
    for (family, key), places in labelled.items():
        # `qids1_sleep` is item 1, unless a plain `qids1` is.
        waves = [each for (owner, wave), each in sets.items() if owner == family and wave]
        for place in places:
            tag = items[place].tag
            each = next((each for each in waves if tag.endswith(each.wave)), None)
            each = each or (None if waves else sets.setdefault((family, ""), ColumnSet(family, "")))
            if each and each.parts.get(key, place) in places:
                _put(each, key, place, table)

    # A stray `q1` or `headache` column is not a form.
    sets = {key: each for key, each in sets.items() if each.family or sum(map(str.isdigit, each.parts)) >= WAVE_ITEMS}
    with_items = list(sets.values())
    totals = {place: meaning for place, meaning in found.items() if meaning.part == TOTAL}
    for place, total in totals.items():
        if _stands_alone(total, table.header[place], with_items, totals.values()):
            sets.setdefault((total.family, total.tag), ColumnSet(total.family, total.tag, {TOTAL: place}))
    return sorted(sets.values(), key=lambda each: min(each.parts.values()))


def _stands_alone(total: Meaning, name: str, with_items: list[ColumnSet], totals: Collection[Meaning]) -> bool:
    """Whether a column of totals is a form of its own, and not the total of items that the file has."""
    if total.tag and not names.is_wave(total.tag):
        return False
    if total.family is None and (any(each.family for each in with_items) or any(each.family for each in totals)):
        return False
    # A bare `qids_total` goes with the clinician's items as well as with the patient's.
    either = total.family == DEFAULT_INSTRUMENT and "sr" not in plain_name(name)
    scale = get_instrument(DEFAULT_INSTRUMENT).scale
    own = [
        each
        for each in with_items
        if each.family in (total.family, None) or (either and get_instrument(str(each.family)).scale == scale)
    ]
    if own:
        # A study may have items for some waves, and only totals for others.
        return bool(total.tag and not total.tag.isdigit()) and all(
            each.wave and each.family == total.family for each in own
        )
    # Beside a plain total, `baseline_total` repeats an earlier row.
    return total.tag != "baseline" or total._replace(tag="") not in totals


def _put(columns: ColumnSet, key: str, place: int, table: Table) -> None:
    if key in columns.parts:
        first, second = table.header[columns.parts[key]], table.header[place]
        raise Problem(
            f"Row {table.header_row}: columns {first} and {second} both look like item {key}. "
            "Rename one, or list the item columns with --items.",
            "items",
        )
    columns.parts[key] = place


def _choose(sets: list[ColumnSet], form: Instrument, options: Options, by_row: bool, table: Table) -> list[ColumnSet]:
    """Columns named for an instrument come before the likes of `q1`, which may be any questionnaire's."""
    named = [each for each in sets if each.family]
    if options.instrument and not by_row:
        alike = [each for each in named if get_instrument(str(each.family)).scale == form.scale]
        if len({each.family for each in alike}) > 1:
            alike = [each for each in alike if get_instrument(str(each.family)).rated_by == form.rated_by]
        named = [each for each in alike if each.family == form.id] or alike
        for each in named:
            each.family = form.id
    plain = [each for each in sets if each.family is None]
    chosen = named if any(each.items for each in named) else plain or named
    if not chosen:
        raise Problem(
            f"No {form.name} items or totals were found. {table.describe()} "
            "Name the item columns with --items, or another form with --instrument.",
            "items",
        )
    if chosen is plain and not (options.instrument or by_row):
        _check_not_a_longer_form(plain[0], form, table)
    return chosen


def _check_not_a_longer_form(columns: ColumnSet, form: Instrument, table: Table) -> None:
    """Read as a QIDS, an IDS-SR would have its appetite taken for the suicide item."""
    last = max((int(key) for key in columns.parts if key.isdigit()), default=0)
    for other in all_instruments().values():
        if other.length == last > form.length:
            raise Problem(
                f"Row {table.header_row}, column {table.header[columns.parts[str(last)]]}: there are {last} items, "
                f"as on {other.name}. Use --instrument {other.id}, or --instrument {form.id} "
                f"for the first {form.length}.",
                "instrument",
            )


def _add_totals_and_dates(
    sets: list[ColumnSet], found: dict[int, Meaning], table: Table, options: Options, ours: bool
) -> None:
    families = {each.family for each in sets}
    first_wave = sets[0].wave
    one_wave = all(each.wave == first_wave for each in sets)
    best_date = names.find_columns(table.header, {DATE: names.DATE_NAMES}).get(DATE)
    for each in sets:
        scale = get_instrument(each.family or options.instrument or DEFAULT_INSTRUMENT).scale
        candidates = []
        for place, (family, part, tag) in found.items():
            # With one form in the file, `qids_total` is its total whichever QIDS it is.
            near = len(families) == 1 and (family is None or get_instrument(family).scale == scale)
            mine = family == each.family or near or (family is None and (part == DATE or ours))
            shared = not tag and (one_wave or (part == DATE and each.wave == first_wave))
            if part in _NOT_ITEMS and mine and (tag == each.wave or shared):
                # A survey tool's timestamp is when the form was typed in, which may be long after.
                stamp = "timestamp" in table.header[place].lower()
                candidates.append((tag != each.wave, stamp, family is None, place != best_date, place, part))
        for *_, place, part in sorted(candidates):
            each.parts.setdefault(part, place)
        if options.date_column and each.wave == first_wave:
            each.parts[DATE] = table.column(options.date_column, "date_column")


def _warn_of_absent_items(columns: ColumnSet, form: Instrument, warn: Warn) -> None:
    present = form.with_copies(columns.items)
    scored = [key for keys in form.scoring.domains.values() for key in keys]
    if present and (absent := [key for key in scored if key not in present]):
        wave = f" in wave {columns.wave}" if columns.wave else ""
        warn(f"There is no column for {form.name} item {', '.join(absent)}{wave}. If there is, name them with --items.")


def _warn_of_unread_suicide_item(
    sets: list[ColumnSet], found: dict[int, Meaning], form: Instrument, table: Table, warn: Warn
) -> None:
    """A sheet of totals often keeps this one item, and "no risk answers" must not be believed of it."""
    if any(each.items for each in sets):
        return
    for place, meaning in found.items():
        if meaning.part == form.safety_item:
            warn(
                f"Column {table.header[place]} may be the suicide item. Without the other items it is not read, "
                "so review its answers in the file itself."
            )
