"""The report as people read it, in a shape that suits a terminal and a page alike. All of it is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass

from bot.charts.cohort import Chart, Format, draw


@dataclass(frozen=True)
class Plot:
    name: str
    """Unique in its report, and fit for a file name or an address."""
    chart: Chart
    text: str
    """What the picture shows, for someone who cannot see it."""

    def draw(self, format: Format = "svg") -> bytes:
        return draw(self.chart, format, self.text)


@dataclass(frozen=True)
class Section:
    """A table whose first column names each row. With too little data it has no rows, and a note says so."""

    title: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()
    plot: Plot | None = None
    wording_note: str | None = None
    """The one of its notes that installing the official wording would mend."""


@dataclass(frozen=True)
class Part:
    key: str
    """Unique in its report, and fit for an anchor."""
    title: str
    sections: Sequence[Section]
