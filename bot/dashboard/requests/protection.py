"""What holds for every request: strict headers, a cap on its body, and a limit to the threads it may take."""

from anyio.to_thread import current_default_thread_limiter
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY = 512 * 1024
BODY_LIMIT = "qidsbot.largest_body"
"""A key of the scope. An upload page raises it, once it knows who is asking."""

# Fewer than the database has connections, so that a rush of pages leaves some for taps and alerts.
THREADS = 10

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Robots-Tag": "noindex",
    "Cache-Control": "no-store",
}


class Protection:
    def __init__(self, app: ASGIApp, https: bool) -> None:
        self._app = app
        self._headers = HEADERS | ({"Strict-Transport-Security": "max-age=31536000"} if https else {})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        current_default_thread_limiter().total_tokens = THREADS
        scope[BODY_LIMIT] = LARGEST_BODY
        received, declared = 0, Headers(scope=scope).get("content-length", "")

        def check(size: int) -> None:
            if size > (limit := scope[BODY_LIMIT]):
                raise HTTPException(413, f"The most that this page takes is {limit // 2**20 or limit / 2**20:g} MB.")

        async def receive_capped() -> Message:
            nonlocal received
            # One that says it is too large is refused before any of it is stored.
            check(int(declared) if declared.isdecimal() else 0)
            message = await receive()
            received += len(message.get("body", b""))
            check(received)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if scope["path"].startswith(("/static/", "/chat/static/")) and message["status"] == 200:
                    # Pages name these with a digest of their content.
                    headers["Cache-Control"] = "max-age=31536000, immutable"
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, receive_capped, send_with_headers)
