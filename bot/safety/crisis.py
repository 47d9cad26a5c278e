"""Where a patient can turn at once: crisis lines, and their own safety plan."""

from collections.abc import Mapping

from bot.wording.phrasebook import Html, Phrasebook, Vital, bold, lines, paragraphs

EMERGENCY_NUMBERS = {"US": "911", "CA": "911", "GB": "999", "IE": "112", "AU": "000", "NZ": "111"}

# Stanley and Brown's six steps.
PLAN_STEPS = ("signs", "coping", "distraction", "people", "professionals", "surroundings")
LONGEST_PLAN_STEP = 400
"""Six of these and the crisis lines fit one message."""


def crisis_lines(words: Phrasebook, country: str | None, own: str | None = None, team_phone: str | None = None) -> Html:
    """`own` is the clinic's replacement for the country's helplines, with ";" between lines."""
    key = f"crisis.{country}"
    helplines = (
        [line.strip() for line in own.split(";")] if own else [words.say(key if key in words else "crisis.elsewhere")]
    )
    number = EMERGENCY_NUMBERS.get(country or "")
    places = [
        *helplines,
        team_phone and words.say("crisis.team", phone=team_phone),
        words.say("crisis.emergency", number=number) if number else words.say("crisis.local_emergency"),
    ]
    return lines(Vital(words.say("crisis.heading")), *(Html(f"• {lines(place)}") for place in places if place))


def plan_text(words: Phrasebook, plan: Mapping[str, str] | None) -> Html:
    steps = [lines(bold(words.label(f"plan.{step}_title")), plan[step]) for step in PLAN_STEPS if plan and step in plan]
    return paragraphs(words.say("plan.heading"), *steps) if steps else Html()
