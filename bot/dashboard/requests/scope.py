"""The team and dates of an export or a report."""

from collections.abc import Mapping
from dataclasses import replace

from bot.care.clinic import Work
from bot.dashboard.requests.staff import Staff
from bot.errors import Problem
from bot.reporting import Filters, read_filters


def own_filters(work: Work, staff: Staff, typed: Mapping[str, str]) -> Filters:
    """With no team chosen, all of this person's own, and never the whole clinic's."""
    team_ids = tuple(sorted(id for id in staff.team_ids if typed["team"] in ("", str(id))))
    if typed["team"] and not team_ids:
        raise Problem("Choose one of your own teams.", "team")
    return replace(read_filters(work, (), typed["since"], typed["until"]), team_ids=team_ids)
