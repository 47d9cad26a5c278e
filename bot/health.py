"""Whether this process is doing its jobs, and the counts that go with that."""

from collections import Counter
from datetime import datetime, timedelta

from sqlalchemy import exists, func, select
from sqlalchemy.orm import selectinload

from bot.care.alerting import escalation, failures, timeline
from bot.care.alerting.teams import OWN_WAYS
from bot.care.clinic import Clinic, Work
from bot.clock import Clock
from bot.store.database import UNAVAILABLE
from bot.store.facts import get_fact, set_fact
from bot.store.tables import Alert, Contact, Incident, Outgoing, Pace, Priority

ALERT_SWEEP, ROUTINE_SWEEP, INTAKE, SENDER = "alert sweep", "check-in sweep", "Telegram intake", "sender"
TEXT_POLL = "text poll"

LAST_ALIVE = "service last alive"
PATIENCE = timedelta(seconds=90)
LONGEST_WAIT = {Priority.ALERT: timedelta(minutes=2), Priority.REPLY: timedelta(minutes=10)}


class Pulse:
    """When each job last finished a turn. Being alive is not enough."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.beats = dict.fromkeys((ALERT_SWEEP, ROUTINE_SWEEP, INTAKE, SENDER), clock.steady())
        self.faults: dict[str, str] = {}
        """What a job knows to be wrong, by job."""
        self.counts: Counter[tuple[str, str]] = Counter()
        """By what was counted and its kind, such as ("updates", "duplicate")."""

    def beat(self, job: str) -> None:
        self.beats[job] = self._clock.steady()

    def stuck(self) -> list[str]:
        now = self._clock.steady()
        return [job for job, at in self.beats.items() if now - at > PATIENCE]


def problems(clinic: Clinic, pulse: Pulse) -> list[str]:
    found = [f"The {job} is stuck." for job in pulse.stuck()] + list(pulse.faults.values())
    try:
        with clinic.reading() as work:
            return found + backlog(work) + _cut_off(work) + failing_ways(work, LONGEST_WAIT[Priority.REPLY])
    except UNAVAILABLE:
        return [*found, "The database cannot be reached."]


def warnings(clinic: Clinic) -> list[str]:
    """Ways that are failing while others may work. One contact who stays away must not hide a real outage."""
    try:
        with clinic.reading() as work:
            contacts = work.session.scalars(select(Contact).where(Contact.removed_at.is_(None))).all()
            found = Counter(failure for contact in contacts for failure in failures.of_contact(contact))
            ways = failing_ways(work)
    except UNAVAILABLE:
        return []
    return ways + [f"{way} is failing for {n} contact{'s' * (n > 1)}. {reason}" for (way, reason), n in found.items()]


def failing_ways(work: Work, stuck_for: timedelta | None = None) -> list[str]:
    """Faults of the clinic's mail server or carrier. With `stuck_for`, those that have held messages up so long."""
    query = select(Pace).where(Pace.failing_since.is_not(None))
    if stuck_for:
        held_up = exists().where(Outgoing.way == Pace.way, Outgoing.attempts > 0)
        query = query.where(Pace.failing_since < work.now - stuck_for, held_up)
    return [f"{OWN_WAYS[pace.way]}s are failing. {pace.failure}" for pace in work.session.scalars(query)]


def _cut_off(work: Work) -> list[str]:
    teams = escalation.unreachable_teams(work)
    failing = any(failures.of_contact(contact) for team in teams for contact in team.contacts)
    return ["Every way of alerting a team is failing."] if failing else []


def backlog(work: Work) -> list[str]:
    """What any process can see is overdue, whoever should have done it."""
    found = [
        f"The outbox is stuck: {'an alert' if priority == Priority.ALERT else 'a reply'} has waited too long."
        for priority, limit in LONGEST_WAIT.items()
        if (oldest := oldest_unsent(work, priority)) and work.now - oldest > limit
    ]
    next_step = work.session.scalar(select(func.min(Incident.next_step_at)))
    if next_step and work.now - next_step > PATIENCE:
        found.append("An alert is overdue for its next step.")
    still_open = select(Incident).where(Incident.closed_at.is_(None), Incident.patient_id.is_not(None))
    whole = selectinload(Incident.alerts).selectinload(Alert.events)
    if any(map(timeline.reached_nobody, work.session.scalars(still_open.options(whole)))):
        found.append("An open alert has reached nobody.")
    return found


def oldest_unsent(work: Work, priority: Priority) -> datetime | None:
    return work.session.scalar(
        select(Outgoing.queued_at)
        .where(Outgoing.priority == priority, ~Outgoing.set_aside)
        .order_by(Outgoing.id)
        .limit(1)
    )


def note_alive(work: Work) -> None:
    set_fact(work.session, LAST_ALIVE, work.now.isoformat())


def service_is_running(work: Work) -> bool:
    """As far as a command can tell: the service leaves word once a minute."""
    last = get_fact(work.session, LAST_ALIVE)
    return last is not None and abs(work.now - datetime.fromisoformat(last)) < PATIENCE
