"""Who is told of an alert next."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Responder:
    id: int
    level: int
    on_duty: bool
    reachable: bool
    """There is a chat or a channel to try, even one that has refused."""
    dependable: bool
    """And at least one of them is not known to be failing."""
    higher_levels: tuple[int, ...] = ()
    """Someone who covers for a colleague can stand on several. `level` is the lowest."""
    away: bool = False

    @property
    def levels(self) -> tuple[int, ...]:
        return self.level, *self.higher_levels


@dataclass(frozen=True)
class Rung:
    level: int
    tell: list[Responder]
    passed: list[Responder]
    nobody_on_duty: bool = False


def next_rung(team: Sequence[Responder], reached: int, told: Collection[int]) -> Rung:
    """The next level above `reached` with someone to count on; at the top, the top again."""
    reachable = [responder for responder in team if responder.reachable]
    on_duty = [responder for responder in reachable if responder.on_duty]
    levels = sorted({level for responder in on_duty if responder.dependable for level in responder.levels})
    if levels:
        level = next((level for level in levels if level > reached), levels[-1])
        tell = [
            responder
            for responder in on_duty
            if level in responder.levels
            # Someone lower down who has only now come on duty or been linked, or whose refusal may be over.
            or (responder.level < level and not (responder.id in told and responder.dependable))
            # A failing channel above the top is still worth a try.
            or (responder.levels[-1] > level == levels[-1])
        ]
    else:
        level, tell = max((responder.levels[-1] for responder in reachable), default=reached), reachable
    passed = [responder for responder in team if reached < responder.level <= level and responder not in tell]
    return Rung(max(level, reached), tell, passed, nobody_on_duty=bool(tell) and not on_duty)
