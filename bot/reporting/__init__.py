"""The cohort report: its figures, and the sections in which people read them."""

from bot.reporting.build import Report, build_report
from bot.reporting.filters import Filters, read_filters
from bot.reporting.layout import Part, Plot, Section
from bot.reporting.sections import parts_of, scope_of

__all__ = ["Filters", "Part", "Plot", "Report", "Section", "build_report", "parts_of", "read_filters", "scope_of"]
