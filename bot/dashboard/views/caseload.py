"""The worklist's queries. Unless it is searched or filtered by reason, it reads no more for more patients."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, literal, select, tuple_
from sqlalchemy.orm import joinedload

from bot.care.clinic import Work
from bot.care.monitoring import patients
from bot.dashboard.views.banner import capped
from bot.outcomes.flags import DISCHARGED_RANK, NO_FLAGS_RANK, RANKS, Flag, rank
from bot.store.tables import NameWord, Patient

PAGE_SIZE = 50
MOST_COUNTED = 500


class Reason(NamedTuple):
    label: str
    tone: str


REASONS = {
    Flag.URGENT_ALERT: Reason("Urgent alert", "alarm"),
    Flag.OPEN_ALERT: Reason("Open alert", "alarm"),
    Flag.UNRESOLVED_ALERT: Reason("Alert needs an outcome", "risk"),
    Flag.NOT_REACHED: Reason("Not reached after an alert", "risk"),
    Flag.SILENT_AFTER_RISK: Reason("Silent after a risk answer", "risk"),
    Flag.RISK_ANSWER: Reason("Risk answer last time", "risk"),
    Flag.WATCHED: Reason("Risk in the last 28 days", "risk"),
    Flag.SAFETY_ITEM_AT_1: Reason("Suicide item at 1", "risk"),
    Flag.UNREAD_MESSAGE: Reason("Unread message", "info"),
    Flag.PLAN_CHANGED: Reason("Safety plan changed", "info"),
    Flag.WORSENING: Reason("Worsening", "warn"),
    Flag.RELAPSE: Reason("Relapse", "warn"),
    Flag.NO_RESPONSE: Reason("No response by week 8", "warn"),
    Flag.MISSED: Reason("Missed check-ins", "plain"),
    Flag.FORM_DUE: Reason("Form due, on paper or by phone", "info"),
    Flag.UNREACHABLE: Reason("Unreachable", "plain"),
    Flag.STOPPED: Reason("Stopped check-ins", "plain"),
}


class Group(NamedTuple):
    """A run of ranks. Each patient is in one group, that of their most urgent reason."""

    label: str
    tone: str
    first: int
    last: int


GROUPS = {
    "alerts": Group("With an alert", "alarm", rank(Flag.URGENT_ALERT), rank(Flag.UNRESOLVED_ALERT)),
    "safety": Group("Safety concerns", "risk", rank(Flag.NOT_REACHED), rank(Flag.SAFETY_ITEM_AT_1)),
    "messages": Group("Wrote to you", "info", rank(Flag.UNREAD_MESSAGE), rank(Flag.PLAN_CHANGED)),
    "review": Group("Not improving", "warn", rank(Flag.WORSENING), rank(Flag.NO_RESPONSE)),
    "quiet": Group("Out of touch", "plain", rank(Flag.MISSED), NO_FLAGS_RANK - 1),
    "calm": Group("Nothing flagged", "good", NO_FLAGS_RANK, NO_FLAGS_RANK),
}
STATUSES = {"invited": "Not yet joined", "paused": "Paused", "discharged": "Discharged"}

Position = tuple[int, int]
"""A rank and an id."""


@dataclass(frozen=True)
class Page:
    patients: Sequence[Patient]
    before: Position | None
    after: Position | None


def reasons_of(patient: Patient) -> list[Reason]:
    flags = Flag(patient.flags)
    if Flag.OPEN_ALERT in flags or Flag.UNRESOLVED_ALERT in flags or Flag.SILENT_AFTER_RISK in flags:
        # Each of these says more.
        flags &= ~(Flag.RISK_ANSWER | Flag.WATCHED)
    if Flag.URGENT_ALERT in flags:
        flags &= ~Flag.OPEN_ALERT
    missed = "Missed a check-in" if patient.missed_in_a_row == 1 else f"Missed {patient.missed_in_a_row} check-ins"
    worded = REASONS | {Flag.MISSED: REASONS[Flag.MISSED]._replace(label=missed)}
    return [worded[flag] for flag in RANKS if flag in flags]


def form_is_due(patient: Patient) -> bool:
    return Flag.FORM_DUE in Flag(patient.flags)


def conditions(work: Work, show: str, search: str) -> list[ColumnElement[bool]]:
    """`show` is a group, a reason or a status. A search finds the discharged too."""
    where: list[ColumnElement[bool]] = []
    if group := GROUPS.get(show):
        where += [Patient.rank.between(group.first, group.last)]
    elif flag := Flag.__members__.get(show.upper()):
        where += [Patient.rank <= rank(flag), Patient.flags.bitwise_and(int(flag)) != 0]
    elif show in STATUSES:
        where += [Patient.status == show]
    elif not search:
        where += [Patient.rank < DISCHARGED_RANK]
    if search:
        words = patients.name_lookups(work, search)
        named = select(NameWord.patient_id).where(NameWord.lookup.in_(words)).group_by(NameWord.patient_id)
        every_word = Patient.id.in_(named.having(func.count() == len(words)))
        where += [Patient.reference.icontains(search, autoescape=True) | every_word]
    return where


def page_of(
    work: Work,
    team_ids: Collection[int],
    where: Sequence[ColumnElement[bool]],
    start: Position | None = None,
    backwards: bool = False,
) -> Page:
    """Each team's first rows, merged. Asked for all the teams at once, a database would sort all their patients."""
    query = select(Patient.rank, Patient.id).where(*where).limit(PAGE_SIZE + 1)
    query = query.order_by(*(column.desc() if backwards else column for column in (Patient.rank, Patient.id)))
    if start:
        place = tuple_(Patient.rank, Patient.id)
        query = query.where(place < start if backwards else place > start)
    rows = (row for team_id in team_ids for row in work.session.execute(query.where(Patient.team_id == team_id)))
    found = sorted(((row.rank, row.id) for row in rows), reverse=backwards)
    shown, more = sorted(found[:PAGE_SIZE]), len(found) > PAGE_SIZE
    if not shown:
        return Page([], None, None)
    chosen = select(Patient).where(Patient.id.in_(id for _, id in shown)).options(joinedload(Patient.team))
    earlier, later = (more, True) if backwards else (start is not None, more)
    return Page(
        work.session.scalars(chosen.order_by(Patient.rank, Patient.id)).all(),
        shown[0] if earlier else None,
        shown[-1] if later else None,
    )


def group_sizes(work: Work, team_ids: Collection[int]) -> dict[str, str]:
    def size(group: Group) -> int:
        members = select(literal(1)).where(Patient.team_id.in_(team_ids), Patient.rank.between(group.first, group.last))
        # In the index's order, or PostgreSQL would gather every match before it stopped at the limit.
        first = members.order_by(Patient.team_id, Patient.rank).limit(MOST_COUNTED + 1)
        return work.session.scalar(select(func.count()).select_from(first.subquery())) or 0

    return {key: capped(size(group), MOST_COUNTED) for key, group in GROUPS.items()}
