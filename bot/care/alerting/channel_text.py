"""An incident as a message by e-mail, SMS, phone call or webhook."""

from bot.care.alerting import alert_text, pagers
from bot.care.alerting.ack_links import ack_link, ack_token
from bot.care.alerting.alert_text import when
from bot.care.clinic import Work
from bot.care.messaging.outbox import Post
from bot.care.messaging.sms import fits_one_segment
from bot.store.tables import AlertStatus, Contact, Incident


def for_channel(work: Work, incident: Incident, reader: Contact, lead: str = "") -> Post:
    """E-mail and SMS pass through other people's servers, so they carry the reference and nothing clinical."""
    title = alert_text.title(incident)
    if incident.status == AlertStatus.OPEN:
        about = "A patient needs a response." if incident.patient else "This is a test. No patient is involved."
        ask, reasons = "Acknowledge", [f"{lead} {about}".strip(), lead]
    elif lead:
        ask, reasons = "Record the outcome", [lead]
    else:
        taken = when(incident.taken_at or work.now, reader)
        return Post(title=title, text=f"{title}. Acknowledged by {incident.owner_name} at {taken}.")
    link = ack_link(work, incident.latest, reader)
    longest_first = [" ".join(filter(None, (f"{title}.", reason, f"{ask}: {link}"))) for reason in (*reasons, "")]
    # A later segment can be lost, or cut off, so if there must be one the link goes first.
    brief = next(filter(fits_one_segment, longest_first), f"{link} {title}")
    post = Post(title=title, text=longest_first[0], brief=brief, key=pagers.current_key(work, incident))
    post["spoken"] = f"{title}. {reasons[0]}"
    if incident.status == AlertStatus.OPEN:
        post["token"] = ack_token(work, incident.latest, reader)
    return post
