"""The fields that enrolling and changing a patient have in common."""

from collections.abc import Iterable

from bot.care import patients
from bot.dashboard.form import Form
from bot.instruments import all_instruments
from bot.schedule.slots import DAYS, INTERVALS
from bot.zones import place_zones


def typed_details(form: Form) -> patients.Details:
    return {name: form[name] for name in patients.DETAILS if name in form}


def choices(team_names: Iterable[str]) -> dict[str, object]:
    """What templates/parts/details.html offers."""
    return {
        "teams": [(name, name) for name in team_names],
        "instruments": [(form.id, form.name) for form in all_instruments().values() if form.rated_by == "patient"],
        "days": [(day, day.capitalize()) for day in DAYS],
        "intervals": [(weeks, "Every week" if weeks == 1 else f"Every {weeks} weeks") for weeks in INTERVALS],
        "zones": place_zones(),
    }
