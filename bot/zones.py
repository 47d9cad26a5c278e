"""Time zones, as people name them."""

import difflib
from functools import cache
from importlib import resources

from bot.errors import Problem


@cache
def _zones() -> dict[str, str]:
    names = resources.files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    return {name.lower(): name for name in names}


@cache
def zones_by_country() -> dict[str, list[str]]:
    countries: dict[str, list[str]] = {}
    for line in resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8").splitlines():
        if not line.startswith("#"):
            country, _, zone, *_ = line.split("\t")
            countries.setdefault(country, []).append(zone)
    return countries


@cache
def place_zones() -> list[str]:
    """Every zone that is named after a place, without the aliases."""
    return sorted(zone for zones in zones_by_country().values() for zone in zones)


def city(zone: str) -> str:
    return zone.rpartition("/")[2].replace("_", " ")


def find_zone(text: str) -> str | None:
    """The zone with this name, or of this city, in any letter case."""
    wanted = "_".join(text.lower().split())
    if wanted in _zones():
        return _zones()[wanted]
    return next((zone for zone in place_zones() if zone.lower().endswith(f"/{wanted}")), None)


def read_zone(text: str) -> str:
    zone = find_zone(text)
    # The tz database has "EST" and "MST" as fixed offsets: they would be an hour out all summer.
    if zone and zone not in ("EST", "MST"):
        return zone
    near = difflib.get_close_matches(text.strip(), place_zones(), n=1, cutoff=0.75)
    advice = f"Did you mean {near[0]}?" if near else "Use a name such as America/Chicago or Europe/London."
    raise Problem(f"“{text}” is not a time zone. {advice}", "timezone")
