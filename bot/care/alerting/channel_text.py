"""An incident as a message by e-mail, SMS or webhook."""

from bot.care.alerting import alert_text
from bot.care.alerting.ack_links import ack_link
from bot.care.alerting.alert_text import when
from bot.care.clinic import Work
from bot.care.messaging.outbox import Post
from bot.store.tables import AlertStatus, Contact, Incident


def for_channel(work: Work, incident: Incident, reader: Contact, lead: str = "") -> Post:
    """E-mail and SMS pass through other people's servers, so they carry the reference and nothing clinical."""
    title = alert_text.title(incident)
    if incident.status == AlertStatus.OPEN:
        about = "A patient needs a response." if incident.patient else "This is a test. No patient is involved."
        text = f"{lead} {about} Acknowledge: {ack_link(work, incident.latest, reader)}"
    elif lead:
        text = f"{lead} Record the outcome: {ack_link(work, incident.latest, reader)}"
    else:
        text = f"Acknowledged by {incident.owner_name} at {when(incident.taken_at or work.now, reader)}."
    return Post(title=title, text=f"{title}. {text.strip()}")
