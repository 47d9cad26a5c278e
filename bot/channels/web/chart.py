"""Lays the patient's chart out for an SVG, which follows the page's colours and text size."""

from typing import NamedTuple

from bot.charts.progress import ProgressChart

WIDTH, HEIGHT = 320, 210
LEFT, RIGHT, TOP, BOTTOM = 84, 16, 18, 24
LABEL_ROOM, DATE_ROOM = 22, 58


class Point(NamedTuple):
    x: float
    y: float
    total: int | None
    date: str | None
    """Either is None where there is no room for it."""


class Band(NamedTuple):
    label: str
    top: float
    height: float


class Layout(NamedTuple):
    points: list[Point]
    bands: list[Band]
    baseline: float


def lay_out(chart: ProgressChart) -> Layout:
    days, highest = chart["days"], chart["bands"][-1][1]

    def y(total: float) -> float:
        return round(HEIGHT - BOTTOM - (HEIGHT - TOP - BOTTOM) * (total + 0.5) / (highest + 1), 1)

    points: list[Point] = []
    labelled = dated = float("inf")
    # From the newest, so that it always has its labels.
    for day, total, date in reversed(list(zip(days, chart["totals"], chart["dates"], strict=True))):
        x = round(LEFT + 12 + (WIDTH - LEFT - RIGHT - 18) * (day - days[0]) / ((days[-1] - days[0]) or 1), 1)
        has_label, has_date = labelled - x >= LABEL_ROOM, dated - x >= DATE_ROOM
        labelled, dated = x if has_label else labelled, x if has_date else dated
        points.insert(0, Point(x, y(total), total if has_label else None, date if has_date else None))
    tops = [top for _, top in chart["bands"]]
    edges = zip(chart["bands"], [-1, *tops], strict=False)
    bands = [Band(label, y(top + 0.5), round(y(below + 0.5) - y(top + 0.5), 1)) for (label, top), below in edges]
    return Layout(points, bands, y(chart["baseline"]))
