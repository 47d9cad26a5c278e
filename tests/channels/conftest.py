"""Stand-ins on loopback for a mail server and a web service."""

import asyncio
import contextlib
import email
import email.policy
import json

import pytest
import requests
from aiohttp import web
from aiosmtpd.smtp import SMTP, AuthResult

from bot.channels.apprise.sending import AppriseSender
from bot.channels.outgoing import Delivery


class Mailbox:
    def __init__(self):
        self.letters, self.refusing = [], False

    async def handle_DATA(self, server, session, envelope):
        if self.refusing:
            return "451 Try again later"
        self.letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
async def mailbox():
    def refuse(*_):
        return AuthResult(success=False, handled=False)

    box = Mailbox()
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(box, hostname="localhost", authenticator=refuse, auth_require_tls=False), "127.0.0.1", 0
    )
    box.url = f"mailto://127.0.0.1:{server.sockets[0].getsockname()[1]}?from=bot@example.org&to=nurse@example.org"
    yield box
    server.close()


class Receiver:
    def __init__(self):
        self.posts, self.status, self.delay = [], 200, 0

    async def receive(self, request):
        body = await request.text()
        self.posts.append(json.loads(body) if body.startswith("{") else dict(await request.post()))
        await asyncio.sleep(self.delay)
        return web.json_response({"requestId": "1"}, status=self.status)


@pytest.fixture
async def receiver():
    receiver = Receiver()
    runner = web.ServerRunner(web.Server(receiver.receive))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    receiver.address = f"127.0.0.1:{runner.addresses[0][1]}"
    receiver.url = f"json://{receiver.address}/page"
    yield receiver
    await runner.cleanup()


@pytest.fixture
def send():
    async def send(url, post=None, proxy_url=None):
        with contextlib.closing(AppriseSender(proxy_url)) as sender:
            return await sender.deliver(Delivery(1, 0, post or {"title": "Alert", "text": "Alert. Hello"}, url=url))

    return send


@pytest.fixture
def posts(receiver, monkeypatch):
    """Every request goes to the stand-in, whichever service it was meant for."""
    request = requests.Session.request
    monkeypatch.setattr(
        requests.Session,
        "request",
        lambda session, method, url, **options: request(session, method, f"http://{receiver.address}/", **options),
    )
    return receiver.posts
