"""Believable totals, and answers that add up to them."""

from random import Random

from bot.instruments import Instrument


def recovery(chance: Random) -> tuple[int | None, ...]:
    """A fall that slows, with some noise and now and then a missed week."""
    weeks, start, end = chance.choice((3, 5, 7, 13, 13, 13, 13)), chance.randint(13, 21), chance.randint(2, 5)
    pace = chance.uniform(0.72, 0.84)
    totals: list[int | None] = [round(end + (start - end) * pace**week + chance.gauss(0, 0.9)) for week in range(weeks)]
    if chance.random() < 0.4:
        totals[chance.randrange(1, weeks - 1)] = None
    return tuple(totals)


def answers_totalling(chance: Random, form: Instrument, total: int, safety: int, person: str) -> dict[str, int]:
    """`total` is on the QIDS, whatever the form. One `person` keeps the same worst symptoms from week to week."""
    domains = (form.derived or form.scoring).domains
    others = {name: keys for name, keys in domains.items() if form.safety_item not in keys}
    proneness = {name: Random(person + name).uniform(0, 1.6) + chance.uniform(0, 0.9) for name in others}
    points = dict.fromkeys(others, 0)
    for _ in range(total - safety):
        with_room = (name for name in points if points[name] < 3)
        points[max(with_room, key=lambda name: proneness[name] - points[name])] += 1

    answers = {item.key: min(item.options - 1, round(total / 9 * chance.uniform(0.3, 1.3))) for item in form.items}
    for name, keys in others.items():
        answers |= {key: chance.randint(0, points[name]) for key in keys} | {keys[0]: points[name]}
    answers[form.safety_item or ""] = safety
    answers |= {item.copy_of: answers[item.key] for item in form.items if item.copy_of}
    unasked = {more for _, more in form.either_or}
    unasked |= {item.key for item in form.items if item.only_if and not answers[item.only_if]}
    return {key: value for key, value in answers.items() if key not in unasked}
