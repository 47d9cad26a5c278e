"""Scoring worked out apart from the scorer, to check it against."""


def total_by_hand(instrument, said):
    """From the forms' own scoring sheets."""
    item = lambda *numbers: max(said.get(str(number), 0) for number in numbers)  # noqa: E731
    if instrument == "ids-sr30":
        return sum(item(n) for n in range(1, 31) if n not in (11, 12, 13, 14)) + item(11, 12) + item(13, 14)
    sad = said["sad_time"] if instrument == "qids-clinic" else item(5)
    return item(1, 2, 3, 4) + sad + item(6, 7, 8, 9) + sum(item(n) for n in range(10, 15)) + item(15, 16)
