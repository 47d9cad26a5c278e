"""Responding to an alert, from the dashboard, a chat, a signed link or the command line."""

from bot.care import fields
from bot.care.actor import Actor, NotAllowed, NotFound
from bot.care.alerting import alerts, call_card, leavers, responding, timeline
from bot.care.clinic import Work
from bot.errors import Problem
from bot.safety.rules import NOT_REACHED
from bot.store.tables import Alert, AlertStatus, Contact, EventKind


def find(work: Work, actor: Actor, alert_id: int, lock: bool = False) -> Alert:
    """Past alerts go with the patient, when they move team."""
    alert = alerts.lock_alert(work, alert_id) if lock else work.session.get(Alert, alert_id)
    if alert and actor.role is None:
        contact = _contact(work, actor)
        if not (contact and alerts.may_act(contact, alert)):
            raise NotAllowed("Only this patient's care team can act on this alert.")
    elif not (alert and (actor.is_on(alert.patient.team_id) if alert.patient else actor.sees_ladder(alert.team_id))):
        raise NotFound(f"There is no alert {alert_id}.")
    return alert


def acknowledge(work: Work, actor: Actor, alert_id: int) -> bool:
    """False if someone else got there first."""
    alert = find(work, actor, alert_id, lock=True)
    if taken := responding.acknowledge(work, alert, actor.name, _taking_as(work, actor, alert)):
        alert.incident.owner_user_id = actor.user_id
        _audit(work, actor, "acknowledged an alert", alert)
    return taken


def mark_read(work: Work, actor: Actor, alert_id: int, seen: int | None) -> bool:
    """False if nothing was waiting to be read, or there is more. With `seen` None, show them all of it next."""
    alert = find(work, actor, alert_id, lock=True)
    seen = timeline.latest_news(alert.incident) if seen is None else seen
    if read := responding.mark_read(work, alert.incident, actor.name, seen, _contact(work, actor)):
        _audit(work, actor, "read the news on an alert", alert)
    return read


def open_details(work: Work, actor: Actor, alert_id: int) -> call_card.CallCard | None:
    """For a contact who is dealing with it, and is about to be shown all of it. That answers a ring."""
    incident, contact = find(work, actor, alert_id, lock=True).incident, _contact(work, actor)
    if not (contact and incident.status == AlertStatus.ACKNOWLEDGED and timeline.is_dealing_with(contact, incident)):
        return None
    mark_read(work, actor, alert_id, None)
    return open_card(work, actor, alert_id)


def record_outcome(work: Work, actor: Actor, alert_id: int, outcome: str, note: str, seen: int) -> bool:
    """False if a colleague closed it meanwhile. Their outcome stands, and the note is kept beside theirs."""
    alert = find(work, actor, alert_id, lock=True)
    takes_it = alert.incident.status == AlertStatus.OPEN
    if recorded := responding.resolve(work, alert, actor.name, outcome, note, _taking_as(work, actor, alert), seen):
        if takes_it:
            alert.incident.owner_user_id = actor.user_id
        _audit(work, actor, "could not reach a patient" if outcome == NOT_REACHED else "resolved an alert", alert)
    elif note.strip() and note.strip() not in (alert.note or ""):
        responding.append_note(alert, f"{actor.name}: {note.strip()}")
        _audit(work, actor, "added a note to an alert", alert)
    return recorded


def add_note(work: Work, actor: Actor, alert_id: int, note: str) -> None:
    alert = find(work, actor, alert_id, lock=True)
    note = fields.free_text(note, "private_note", "note", responding.LONGEST_NOTE)
    responding.add_note(work, alert.incident, actor.name, note, _contact(work, actor))
    _audit(work, actor, "added a note to an alert", alert)


def hand_over(work: Work, actor: Actor, alert_id: int, contact_id: int) -> str:
    """Returns the colleague's name."""
    alert, colleague = find(work, actor, alert_id, lock=True), work.session.get(Contact, contact_id)
    if colleague is None or colleague.team_id != alert.team_id:
        raise Problem("Choose a colleague on this patient's care team.", "to")
    responding.hand_to(work, alert.incident, colleague, actor.name)
    _audit(work, actor, "handed an alert over", alert)
    return colleague.name


def open_card(work: Work, actor: Actor, alert_id: int) -> call_card.CallCard | None:
    alert, contact = find(work, actor, alert_id), _contact(work, actor)
    if actor.role is None and not (contact and timeline.is_dealing_with(contact, alert.incident)):
        raise NotAllowed("The call card is for whoever has this alert.")
    if card := call_card.card_for(work, alert.incident):
        _audit(work, actor, "viewed a call card", alert)
    return card


def note_printed(work: Work, actor: Actor, alert_id: int) -> None:
    """A command cannot carry how far it showed the news to the next one, so the incident remembers."""
    alert = find(work, actor, alert_id, lock=True)
    if timeline.news(alert.incident, after=printed_up_to(alert)):
        timeline.record(work, alert.incident, EventKind.PRINTED, up_to=timeline.latest_news(alert.incident))


def printed_up_to(alert: Alert) -> int:
    return timeline.reached(alert.incident, [EventKind.PRINTED])


def _contact(work: Work, actor: Actor) -> Contact | None:
    return work.session.get(Contact, actor.contact_id) if actor.contact_id else None


def _taking_as(work: Work, actor: Actor, alert: Alert) -> Contact | None:
    """An account takes it as its own contact, so that news rings that person's phone."""
    return _contact(work, actor) or leavers.contact_for(alert.incident, actor.user_id)


def _audit(work: Work, actor: Actor, action: str, alert: Alert) -> None:
    work.audit(actor.id, action, alert.patient_id, f"alert {alert.id}")
