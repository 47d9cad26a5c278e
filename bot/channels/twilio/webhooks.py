"""What Twilio posts to us: a text, what became of a text or call, and a key pressed in a call."""

import asyncio
import hmac
from collections.abc import Awaitable, Callable, Mapping
from urllib.parse import parse_qsl, urlsplit

from fastapi import APIRouter, Request, Response

from bot.care.actions import alerts as actions
from bot.care.actor import as_contact
from bot.care.alerting.ack_links import read_ack_token
from bot.care.clinic import Clinic, Work
from bot.channels.outgoing import Outcome
from bot.channels.sms.replies import Text
from bot.channels.twilio import refusals
from bot.channels.twilio.client import signature
from bot.channels.twilio.intake import TextIntake
from bot.channels.twilio.polling import Record
from bot.channels.twilio.sending import DETAILS, KEYPAD_PATH, STATUS_PATH, TEXT_PATH, TIMES_SAID, ask, response, say
from bot.errors import Problem
from bot.store.database import UNAVAILABLE

Fields = Mapping[str, str]


def twilio_router(clinic: Clinic, intake: TextIntake, record: Record) -> APIRouter:
    router = APIRouter()

    def signed(path: str, handle: Callable[[Request, Fields], Awaitable[str]]) -> None:
        async def endpoint(request: Request) -> Response:
            fields = parse_qsl((await request.body()).decode(errors="replace"), keep_blank_values=True)
            given = request.headers.get("X-Twilio-Signature", "").encode()
            urls = _public_urls(clinic.settings.patient_site, request)
            if not any(hmac.compare_digest(signature(clinic.settings, url, fields).encode(), given) for url in urls):
                return Response(status_code=403)
            return Response(response(await handle(request, dict(fields))), media_type="text/xml")

        router.add_api_route(path, endpoint, methods=["POST"])

    async def text(_: Request, fields: Fields) -> str:
        if fields.get("MessageSid") and fields.get("From") and fields.get("To") == clinic.settings.twilio_from:
            media = None if fields.get("NumMedia", "0") == "0" else fields.get("MediaContentType0", "")
            opts_out = fields.get("OptOutType") == "STOP"
            await intake.take(Text(fields["MessageSid"], fields["From"], fields.get("Body", ""), None, media, opts_out))
        return ""

    async def status(_: Request, fields: Fields) -> str:
        kind = "Call" if "CallSid" in fields else "Message"
        result = refusals.result_for(fields.get(f"{kind}Sid", ""), fields.get(f"{kind}Status"), fields.get("ErrorCode"))
        if result.outcome != Outcome.UNKNOWN:
            await asyncio.to_thread(clinic.do, record, result)
        return ""

    async def keypad(request: Request, fields: Fields) -> str:
        if fields.get("Digits") != "1":
            return ask(clinic.settings.patient_site + request.url.path, "That was not 1.") * TIMES_SAID
        try:
            return say(await asyncio.to_thread(clinic.do, _acknowledge, request.path_params["token"]))
        except Problem:
            return say("This alert can no longer be acknowledged from this call. Please look in the dashboard.")
        except UNAVAILABLE:
            return ask(clinic.settings.patient_site + request.url.path, "That was not recorded.") * TIMES_SAID

    signed(TEXT_PATH, text)
    signed(STATUS_PATH, status)
    signed(KEYPAD_PATH + "/{token}", keypad)
    return router


def _acknowledge(work: Work, token: str) -> str:
    alert_id, contact = read_ack_token(work, token)
    taken = actions.acknowledge(work, as_contact(contact), alert_id)
    incident = actions.find(work, as_contact(contact), alert_id).incident
    if incident.patient is None:
        return "Thank you. The drill is over."
    if incident.closed_at:
        return "This alert is already closed."
    if taken or incident.owner_id == contact.id:
        return f"Thank you. This alert is now yours, and the patient needs your response. {DETAILS}"
    return f"{incident.owner_name} has already taken this alert."


def _public_urls(site: str, request: Request) -> set[str]:
    """As Twilio knows it, and not as a proxy passed it on. It signs with or without the port."""
    parts, rest = urlsplit(site), request.url.path + (f"?{request.url.query}" if request.url.query else "")
    host = parts.netloc.removesuffix(f":{parts.port}")
    port = parts.port or (443 if parts.scheme == "https" else 80)
    return {f"{parts.scheme}://{netloc}{parts.path}{rest}" for netloc in (host, f"{host}:{port}")}
