"""A move is an action with its arguments. It prints as the call that makes it, so a history can be pasted in a test."""

import functools
from collections.abc import Callable
from typing import NamedTuple

CHOOSERS = {}
"""Each with its weight."""


class Move(NamedTuple):
    play: Callable
    arguments: tuple

    def __repr__(self):
        return f"{self.play.__name__}({', '.join(map(repr, self.arguments))})"


def action(play):
    """`play` takes the world first. It must do nothing where it does not apply, since shrinking drops other moves."""
    return functools.wraps(play)(lambda *arguments: Move(play, arguments))


def chooser(weight):
    """It takes the world and a `Random`, and yields moves. Each is played before the next is asked for."""

    def register(choose):
        CHOOSERS[choose] = weight
        return choose

    return register
