"""Where the link in an e-mail or SMS leads. It needs no account: the link is signed for one contact and one alert."""

from fastapi import APIRouter, HTTPException, Request, Response

from bot.care.alerting import alert_text, alerts
from bot.care.alerting.ack_links import read_ack_token
from bot.care.clinic import Work
from bot.dashboard.requests import responding
from bot.dashboard.requests.form import Form, Posted
from bot.dashboard.requests.rendering import clinic_of, render
from bot.errors import Problem
from bot.store.tables import Alert, AlertStatus, Contact, EventKind

router = APIRouter()


@router.api_route("/ack/{token}", methods=["GET", "HEAD"])
def show(request: Request, token: str) -> Response:
    """Mail scanners and link previews fetch this, so it changes nothing and shows no more than the message did."""
    return _page(request, token, None)


@router.post("/ack/{token}")
def act(request: Request, token: str, form: Posted) -> Response:
    def respond(work: Work) -> None:
        alert, contact = _open(work, token, lock=True)
        actor = f"contact {contact.id}"
        if "resolving" in form:
            responding.record_outcome(work, alert, form, contact.name, actor, contact)
        elif not responding.acknowledge(work, alert, contact.name, actor, contact) and _holds(contact, alert):
            work.audit(actor, "viewed an alert", alert.patient_id, f"alert {alert.id}")

    try:
        clinic_of(request).do(respond)
    except Problem as problem:
        form.problem = problem
    return _page(request, token, form)


def _page(request: Request, token: str, form: Form | None) -> Response:
    with clinic_of(request).reading() as work:
        alert, contact = _open(work, token)
        mine = _holds(contact, alert)
        revealed = mine and form is not None
        return render(
            request,
            "ack.html",
            form,
            alert=alert,
            contact=contact,
            title=alert_text.title(alert),
            mine=mine,
            happened=alert_text.what_happened(work, alert) if revealed else None,
            seen=alert.last_update_id if revealed or (form and form.problem) else _taken_id(alert),
        )


def _taken_id(alert: Alert) -> int:
    """A page that keeps the details back cannot count what came after the acknowledgement as read."""
    return max((event.id for event in alert.events if event.kind == EventKind.ACKNOWLEDGED), default=0)


def _holds(contact: Contact, alert: Alert) -> bool:
    return alert.status == AlertStatus.ACKNOWLEDGED and alert.owner_id == contact.id


def _open(work: Work, token: str, lock: bool = False) -> tuple[Alert, Contact]:
    try:
        alert_id, contact = read_ack_token(work, token)
    except Problem as problem:
        raise HTTPException(403, str(problem)) from None
    alert = alerts.lock_alert(work, alert_id) if lock else work.session.get(Alert, alert_id)
    if alert is None:
        raise HTTPException(404, "This alert is no longer on record.")
    if not alerts.may_act(contact, alert):
        raise HTTPException(403, "Only this patient's care team can act on this alert, and you are no longer on it.")
    return alert, contact
