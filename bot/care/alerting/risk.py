"""What a patient does that the care team must hear of, and what the patient is told in return."""

from datetime import timedelta
from itertools import takewhile

from sqlalchemy import select

from bot.care.alerting import alerts, escalation, paging
from bot.care.clinic import Work
from bot.care.messaging.patient_chat import PatientChat
from bot.care.record import worklist
from bot.conversation.screen import Screen
from bot.safety.rules import HEADLINES, SILENT_AFTER, URGENT_AT, WATCHED_FOR, AlertKind, is_risk
from bot.schedule.reminders import MISSED_AFTER
from bot.store.tables import Alert, AlertEvent, AlertStatus, CheckIn, EventKind, Patient, Prompt, PromptStatus
from bot.wording.phrasebook import paragraphs, shorten

PAGE_AGAIN_AFTER = timedelta(minutes=3)
"""A second press or message sooner than this does not ring anyone's phone again."""
WROTE = "The patient wrote"


def safety_answer_given(work: Work, checkin: CheckIn, old: int | None, new: int, detail: str = "") -> Alert | None:
    """Alerts the team if this answer calls for it. Returns the alert when the patient should be shown support."""
    patient = checkin.patient
    earlier = _alert_on(work, checkin) if is_risk(checkin.safety_peak) else None
    checkin.safety_peak = max(new, checkin.safety_peak or 0)
    if earlier and old == new:
        return None
    change = detail or (f"The patient changed the answer from {old} to {new}." if old is not None else "")
    if not is_risk(new) or (earlier and old is not None and new < old):
        if earlier:
            paging.record(work, earlier, EventKind.UPDATED, f"{change} The alert stands.")
            paging.revise_copies(work, earlier)
        elif new or old:
            worklist.refresh(work, patient)
        return None
    patient.last_risk_at = work.now
    if checkin.expires_at:
        patient.silent_at = work.now + SILENT_AFTER
    if earlier and earlier.status == AlertStatus.OPEN:
        earlier.answer, earlier.urgent = max(new, earlier.answer or 0), earlier.urgent or new >= URGENT_AT
        alerts.add_news(work, earlier, change)
        worklist.refresh(work, patient)
        return earlier
    return alerts.raise_alert(
        work, patient, AlertKind.RISK, detail=change or None, checkin=checkin, answer=new, urgent=new >= URGENT_AT
    )


def unsaved_risk_tap(chat: PatientChat, checkin: CheckIn, answer: int) -> bool:
    """A risk answer on a question that has closed changes no answer, but the patient has still said it."""
    earlier = _alert_on(chat.work, checkin)
    if not is_risk(answer) or (earlier and answer <= (earlier.answer or 0)):
        return False
    detail = f"The patient tapped {answer} on this question, but it was not saved as an answer."
    alert = safety_answer_given(chat.work, checkin, None, answer, detail)
    if alert:
        offer_support(chat, alert, "support.risk", in_place=False)
    return alert is not None


def ask_for_help(chat: PatientChat) -> None:
    work, patient = chat.work, chat.patient
    patient.last_risk_at = work.now
    worklist.back_in_touch(patient)
    waiting = [alert for alert in alerts.unresolved_alerts(work, patient) if alert.status == AlertStatus.OPEN]
    # Pressing again joins the request that is already climbing the ladder.
    alert = next((alert for alert in waiting if alert.kind == AlertKind.HELP), None)
    if alert and chat.flooding:
        return
    if alert is None:
        alert = alerts.raise_alert(work, patient, AlertKind.HELP, urgent=True)
    elif not any(_is_news(work, event) for event in alert.events):
        alerts.add_news(work, alert, "The patient has asked for help again.")
    offer_support(chat, alert, "support.help", in_place=False)


def heard_from(work: Work, patient: Patient) -> None:
    worklist.back_in_touch(patient)
    if patient.silent_at:
        patient.silent_at = work.now + SILENT_AFTER


def pass_on_message(work: Work, patient: Patient, text: str) -> None:
    """Whoever is dealing with an alert needs to see "my number has changed" now, not on Monday."""
    for alert in alerts.unresolved_alerts(work, patient)[-1:]:
        # An open alert is still climbing the ladder. Once it is taken, a run of messages rings a phone once.
        wake = alert.status == AlertStatus.ACKNOWLEDGED and not _has_just_written(work, alert)
        paging.record(work, alert, EventKind.UPDATED, f"{WROTE}: “{shorten(text, 300)}”")
        if wake:
            _page_about_message(work, alert)
        paging.revise_copies(work, alert)


def offer_support(chat: PatientChat, alert: Alert, opening: str, in_place: bool = True) -> None:
    alert.patient_waiting = True
    reachable = escalation.can_be_reached(alert.team, chat.work.now)
    truth = chat.words.say("support.contacting" if reachable else "support.nobody_reachable")
    chat.show(Screen(paragraphs(chat.words.say(opening), truth, chat.lifelines())), in_place)


def withdrew(work: Work, patient: Patient, kind: AlertKind) -> bool:
    """The patient paused, stopped or blocked the bot. Returns whether the team was told."""
    watched = patient.last_risk_at is not None and work.now - patient.last_risk_at < WATCHED_FOR
    if not (watched or alerts.unresolved_alerts(work, patient)):
        return False
    patient.silent_at = None
    _raise_concern(work, patient, kind, None)
    return True


def fell_silent(work: Work, patient: Patient) -> None:
    patient.silent_at = None
    outcomes = work.session.scalars(
        select(Alert.outcome).where(Alert.patient_id == patient.id).order_by(Alert.id)
    ).all()
    # Any other outcome means that someone has since been in touch.
    if None in outcomes or outcomes[-1:] == ["not_reached"]:
        _raise_concern(work, patient, AlertKind.SILENCE, "The check-in was left unfinished.")
    worklist.refresh(work, patient)


def missed_checkin(work: Work, patient: Patient, prompt: Prompt) -> None:
    """The first miss after a risk answer is raised. Later ones only add to the worklist."""
    if patient.last_risk_at and is_risk(worklist.worst_safety_answer(work, patient)):
        missed = (Prompt.patient_id == patient.id, Prompt.status == PromptStatus.MISSED, Prompt.id != prompt.id)
        since = select(Prompt.id).where(*missed, Prompt.sent_at > patient.last_risk_at - MISSED_AFTER)
        if work.session.scalar(since.limit(1)) is None:
            _raise_concern(work, patient, AlertKind.SILENCE, "The next check-in was missed.")


def _has_just_written(work: Work, alert: Alert) -> bool:
    since_taken = takewhile(lambda event: event.kind != EventKind.ACKNOWLEDGED, reversed(alert.events))
    return any(_is_news(work, event) and (event.detail or "").startswith(WROTE) for event in since_taken)


def _page_about_message(work: Work, alert: Alert) -> None:
    if owner := [contact for contact in alert.team.contacts if contact.id == alert.owner_id]:
        paging.page(work, alert, owner, "The patient has written since you took this.", news=True)
        if escalation.responder(owner[0], work.now).dependable:
            return
    # Whoever took it in the dashboard, or has since gone, has no phone that we can ring.
    others = [contact for contact in escalation.bystanders(work, alert) if contact not in owner]
    lead = f"The patient has written since {alert.acknowledged_by} took this."
    escalation.bring_in(work, alert, others, lead, news=True)


def _raise_concern(work: Work, patient: Patient, kind: AlertKind, detail: str | None) -> None:
    """One incident needs one acknowledgement, so this joins an open alert where there is one."""
    waiting = [alert for alert in alerts.unresolved_alerts(work, patient) if alert.status == AlertStatus.OPEN]
    if not waiting:
        alerts.raise_alert(work, patient, kind, detail=detail)
        return
    alert, news = waiting[-1], f"{HEADLINES[kind]}. {detail or ''}".strip()
    if alert.kind != kind and all(event.detail != news for event in alert.events):
        alerts.add_news(work, alert, news)


def _is_news(work: Work, event: AlertEvent) -> bool:
    return event.kind in (EventKind.RAISED, EventKind.UPDATED) and work.now - event.at < PAGE_AGAIN_AFTER


def _alert_on(work: Work, checkin: CheckIn) -> Alert | None:
    query = select(Alert).where(Alert.checkin_id == checkin.id).order_by(Alert.id.desc()).limit(1)
    return work.session.scalar(query.with_for_update(key_share=True))
