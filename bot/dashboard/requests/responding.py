"""Acknowledging and resolving, as the dashboard and the signed links both do them."""

from bot.care.alerting import alerts
from bot.care.clinic import Work
from bot.conversation.screen import read_number
from bot.dashboard.requests.form import Form
from bot.errors import Problem
from bot.safety.rules import OUTCOMES
from bot.store.tables import Alert, AlertStatus, Contact


def acknowledge(work: Work, alert: Alert, by: str, actor: str, contact: Contact | None = None) -> bool:
    """False if someone else got there first."""
    taken = alerts.acknowledge(work, alert, by, contact)
    if taken:
        work.audit(actor, "acknowledged an alert", alert.patient_id, f"alert {alert.id}")
    return taken


def record_outcome(work: Work, alert: Alert, form: Form, by: str, actor: str, contact: Contact | None = None) -> bool:
    """False if a colleague resolved it meanwhile. Their outcome stands, and the note is kept beside theirs."""
    if alert.status != AlertStatus.RESOLVED and alert.last_update_id > (read_number(form["seen"]) or 0):
        raise Problem(
            "The outcome is not recorded, because there is news on this alert. Read it, then record it again."
        )
    if form["outcome"] not in OUTCOMES:
        raise Problem("Choose what happened.", "outcome")
    resolved, note = alerts.resolve(work, alert, by, form["outcome"], form["note"], contact), form["note"].strip()
    if resolved:
        work.audit(actor, "resolved an alert", alert.patient_id, f"alert {alert.id}")
    elif note and note not in (alert.note or ""):
        alerts.add_note(alert, f"{by}: {note}")
        work.audit(actor, "added a note to an alert", alert.patient_id, f"alert {alert.id}")
    return resolved
