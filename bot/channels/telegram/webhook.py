"""Updates that Telegram posts to us."""

import hmac
import json

from fastapi import APIRouter, Request, Response
from starlette.requests import ClientDisconnect

from bot.care.clinic import Clinic
from bot.channels.telegram.intake import Intake
from bot.channels.telegram.listener import WEBHOOK_PATH, webhook_secret
from bot.store.database import UNAVAILABLE

LARGEST_BODY = 256 * 1024


def webhook_router(clinic: Clinic, intake: Intake) -> APIRouter:
    router, secret = APIRouter(), webhook_secret(clinic.database.keys).encode()

    @router.post(WEBHOOK_PATH)
    async def receive(request: Request) -> Response:
        if not hmac.compare_digest(request.headers.get("X-Telegram-Bot-Api-Secret-Token", "").encode(), secret):
            return Response(status_code=403)
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > LARGEST_BODY:
                    return Response(status_code=413)
            update = json.loads(body)
        except ClientDisconnect:
            return Response(status_code=400)
        except (ValueError, RecursionError):
            # Anything but a 2xx would have Telegram send the same unreadable thing again.
            update = None
        try:
            await intake.take_one(update)
        except UNAVAILABLE:
            return Response(status_code=503)
        return Response()

    return router
