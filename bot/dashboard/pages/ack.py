"""Where the link in an e-mail or SMS leads. It needs no account: the link is signed for one contact and one alert."""

from fastapi import APIRouter, HTTPException, Request, Response

from bot.care.actions import alerts as actions
from bot.care.actor import NotAllowed, NotFound, as_contact
from bot.care.alerting import alert_text, timeline
from bot.care.alerting.ack_links import read_ack_token
from bot.care.alerting.call_card import CallCard
from bot.care.clinic import Work
from bot.dashboard.pages.alerts import typed_outcome
from bot.dashboard.requests.form import Form, Posted
from bot.dashboard.requests.rendering import clinic_of, render
from bot.errors import Problem
from bot.store.tables import Alert, Contact

router = APIRouter()


@router.api_route("/ack/{token}", methods=["GET", "HEAD"])
def show(request: Request, token: str) -> Response:
    """Mail scanners and link previews fetch this, so it changes nothing and shows no more than the message did."""
    return _page(request, token, None)


@router.post("/ack/{token}")
def act(request: Request, token: str, form: Posted) -> Response:
    clinic = clinic_of(request)
    with clinic.reading() as work:
        alert, contact = _open(work, token)
        alert_id, actor = alert.id, as_contact(contact)
    try:
        if "resolving" in form:
            clinic.do(actions.record_outcome, actor, alert_id, *typed_outcome(form))
        else:
            clinic.do(actions.acknowledge, actor, alert_id)
    except Problem as problem:
        form.problem = problem
    return _page(request, token, form, clinic.do(actions.open_details, actor, alert_id))


def _page(request: Request, token: str, form: Form | None, card: CallCard | None = None) -> Response:
    """The details come only with the card, which only a POST can open."""
    with clinic_of(request).reading() as work:
        alert, contact = _open(work, token)
        incident, revealed = alert.incident, card is not None
        return render(
            request,
            "ack.html",
            form,
            incident=incident,
            contact=contact,
            title=alert_text.title(incident),
            mine=timeline.is_dealing_with(contact, incident),
            happened=alert_text.what_happened(work, incident) if revealed else None,
            card=card,
            has_news=bool(timeline.news(incident)),
            # A page that keeps the details back has shown none of the news.
            seen=timeline.latest_news(incident) if revealed else 0,
        )


def _open(work: Work, token: str) -> tuple[Alert, Contact]:
    try:
        alert_id, contact = read_ack_token(work, token)
        return actions.find(work, as_contact(contact), alert_id), contact
    except NotFound:
        raise HTTPException(404, "This alert is no longer on record.") from None
    except NotAllowed:
        reason = "Only this patient's care team can act on this alert, and you are no longer on it."
        raise HTTPException(403, reason) from None
    except Problem as problem:
        raise HTTPException(403, str(problem)) from None
