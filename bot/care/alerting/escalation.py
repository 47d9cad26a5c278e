"""Moves an alert up its team's ladder until a person takes it, then chases them for an outcome."""

import logging
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import exists, select
from sqlalchemy.orm import selectinload

from bot.care.alerting import paging
from bot.care.clinic import Work
from bot.care.messaging.patient_chat import PatientChat
from bot.errors import Problem
from bot.outcomes.flags import DISCHARGED_RANK
from bot.safety.hours import on_duty, read_hours
from bot.safety.ladder import Responder, Rung, next_rung
from bot.safety.rules import AlertKind
from bot.store.tables import Alert, AlertStatus, Contact, EventKind, Patient, Team

log = logging.getLogger(__name__)

RETRY_NOWHERE = timedelta(minutes=1)


def responder(contact: Contact, now: datetime) -> Responder:
    try:
        working = not contact.hours or on_duty(read_hours(contact.hours), now.astimezone(ZoneInfo(contact.timezone)))
    except Problem:
        # Better to wake someone than to pass them over for hours we cannot read.
        working = True
    reachable = contact.chat_is_open or bool(contact.channels)
    dependable = contact.chat_is_open or any(not channel.failing for channel in contact.channels)
    return Responder(contact.id, contact.level, working, reachable, dependable)


def can_be_reached(team: Team, now: datetime) -> bool:
    return any(responder(contact, now).dependable for contact in team.contacts)


def unreachable_teams(work: Work, among: Collection[int] | None = None) -> list[Team]:
    """Teams that have patients, and nobody who would get their alerts."""
    query = select(Team) if among is None else select(Team).where(Team.id.in_(among))
    teams = work.session.scalars(query.order_by(Team.id).options(selectinload(Team.contacts))).all()
    return [team for team in teams if not can_be_reached(team, work.now) and _has_patients(work, team)]


def wait_of(work: Work, alert: Alert) -> timedelta:
    if alert.wait_seconds:
        return timedelta(seconds=alert.wait_seconds)
    return timedelta(minutes=alert.team.escalate_after_minutes or work.settings.escalate_after_minutes)


def take_next_step(work: Work, alert: Alert) -> None:
    if alert.status == AlertStatus.ACKNOWLEDGED:
        _chase(work, alert)
    elif alert.kind == AlertKind.DRILL and _next_rung(work, alert).level == alert.level:
        # Only a drill ends by itself: it has been to the top, and a test must not page people for ever.
        alert.status, alert.outcome = AlertStatus.RESOLVED, "drill_unanswered"
        alert.resolved_at, alert.next_step_at = work.now, None
        paging.record(work, alert, EventKind.RESOLVED, "Nobody acknowledged the drill.")
        paging.revise_copies(work, alert)
    else:
        climb(work, alert)
        _admit_no_answer(work, alert)


def climb(work: Work, alert: Alert) -> None:
    contacts = {contact.id: contact for contact in alert.team.contacts}
    rung = _next_rung(work, alert)
    if not rung.tell:
        log.error("Alert %s has nowhere to go: team %s has no linked contact.", alert.id, alert.team_id)
        if not _had_nowhere_to_go(alert):
            paging.record(work, alert, EventKind.NOWHERE, "Nobody on the team can be reached.")
        alert.next_step_at = work.now + min(RETRY_NOWHERE, wait_of(work, alert))
        return
    for passed in rung.passed:
        paging.record(work, alert, EventKind.PASSED, _why_passed(contacts[passed.id], passed), contacts[passed.id])
    leads = ["Nobody is on duty, so everyone is being told."] if rung.nobody_on_duty else []
    if minutes := int((work.now - alert.raised_at).total_seconds() // 60):
        leads.append(f"Not acknowledged after {minutes} min.")
    chosen = [contacts[chosen.id] for chosen in rung.tell]
    for contact in chosen:
        paging.record(work, alert, EventKind.PAGED, f"Level {contact.level}", contact)
    paging.page(work, alert, chosen, " ".join(leads))
    alert.level, alert.next_step_at = rung.level, work.now + wait_of(work, alert)


def reconsider(work: Work, team: Team) -> None:
    """After a change in who can be reached: an open alert that nobody dependable is holding moves at once."""
    for alert in _open_alerts(work, team):
        holders = (contact for contact in paging.told(alert) if contact.level == alert.level)
        if _had_nowhere_to_go(alert) or not any(responder(contact, work.now).dependable for contact in holders):
            climb(work, alert)


def pass_over(work: Work, alert: Alert) -> None:
    """A page was refused for a reason we do not know. If there is a level above, it does not wait."""
    if alert.status == AlertStatus.OPEN and _next_rung(work, alert).level > alert.level:
        climb(work, alert)


def page_again(work: Work, contact: Contact) -> None:
    for alert in _open_alerts(work, contact.team):
        if contact in paging.told(alert):
            paging.page(work, alert, [contact])


def bystanders(work: Work, alert: Alert) -> list[Contact]:
    """Those who were told or, if none of them can be counted on, also whoever the ladder would tell now."""
    told = paging.told(alert)
    return told if any(responder(each, work.now).dependable for each in told) else [*told, *_next_up(work, alert)]


def bring_in(work: Work, alert: Alert, contacts: Sequence[Contact], lead: str, news: bool = False) -> None:
    """Pages them, and from now on counts them among those who were told."""
    for contact in contacts:
        if contact not in paging.told(alert):
            paging.record(work, alert, EventKind.PAGED, f"Level {contact.level}", contact)
    paging.page(work, alert, dict.fromkeys(contacts), lead, news)


def _has_patients(work: Work, team: Team) -> bool:
    # By rank, which is indexed: every open page asks, and by status it would pass over all the discharged.
    in_care = select(Patient.id).where(Patient.team_id == team.id, Patient.rank < DISCHARGED_RANK)
    return work.session.scalar(in_care.order_by(Patient.rank, Patient.id).limit(1)) is not None


def _next_up(work: Work, alert: Alert) -> list[Contact]:
    above = {chosen.id for chosen in _next_rung(work, alert).tell}
    return [contact for contact in alert.team.contacts if contact.id in above]


def _open_alerts(work: Work, team: Team) -> Sequence[Alert]:
    work.session.flush()
    work.session.expire(team, ["contacts"])
    query = select(Alert).where(Alert.team_id == team.id, Alert.status == AlertStatus.OPEN).order_by(Alert.id)
    return work.session.scalars(query.with_for_update(key_share=True)).all()


def _had_nowhere_to_go(alert: Alert) -> bool:
    attempts = [event.kind for event in alert.events if event.kind in (EventKind.PAGED, EventKind.NOWHERE)]
    return attempts[-1:] == [EventKind.NOWHERE]


def _next_rung(work: Work, alert: Alert) -> Rung:
    team = [responder(contact, work.now) for contact in paging.team_for(alert)]
    return next_rung(team, alert.level, {contact.id for contact in paging.told(alert)})


def _why_passed(contact: Contact, passed: Responder) -> str:
    if passed.reachable:
        return "Off duty" if not passed.on_duty else "Already told"
    return "Has blocked the bot" if contact.chat else "Not linked"


def _admit_no_answer(work: Work, alert: Alert) -> None:
    overdue = work.now - alert.raised_at >= wait_of(work, alert)
    admitted = any(event.kind == EventKind.UNANSWERED for event in alert.events)
    if alert.patient and alert.patient_waiting and overdue and not admitted and not _seen_by_another(work, alert):
        chat = PatientChat(work, alert.patient)
        chat.tell(chat.words.say("support.unanswered"), chat.crisis_lines())
        paging.record(work, alert, EventKind.UNANSWERED, "The patient was told that nobody has answered yet.")


def _seen_by_another(work: Work, alert: Alert) -> bool:
    """Someone has since taken another of this patient's alerts, so "nobody has answered" would be untrue."""
    taken = exists().where(Alert.patient_id == alert.patient_id, Alert.acknowledged_at >= alert.raised_at)
    return bool(work.session.scalar(select(taken)))


def _chase(work: Work, alert: Alert) -> None:
    """The owner first. If that does nothing, or they are gone, also everyone who was told and the ladder's top."""
    chosen = [contact for contact in alert.team.contacts if contact.id == alert.owner_id]
    chased_before = any(event.kind == EventKind.CHASED for event in alert.events)
    if chased_before or not any(responder(contact, work.now).dependable for contact in chosen):
        chosen += [*paging.told(alert), *_next_up(work, alert)]
    paging.record(work, alert, EventKind.CHASED, "Acknowledged, but no outcome is recorded.")
    bring_in(work, alert, chosen, "This alert still has no recorded outcome.")
    alert.next_step_at = work.now + timedelta(minutes=work.settings.chase_after_minutes)
