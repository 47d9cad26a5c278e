"""The forms: their structure, and how they are scored."""

from bot.instruments.catalogue import DEFAULT_INSTRUMENT, add_folder, all_instruments, get_instrument
from bot.instruments.model import Answers, Concern, Instrument, Item, Scale, Scoring
from bot.instruments.scoring import Missing, Score, score

__all__ = [
    "DEFAULT_INSTRUMENT",
    "Answers",
    "Concern",
    "Instrument",
    "Item",
    "Missing",
    "Scale",
    "Score",
    "Scoring",
    "add_folder",
    "all_instruments",
    "get_instrument",
    "score",
]
