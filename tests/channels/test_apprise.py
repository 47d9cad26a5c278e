import asyncio
import email
import email.policy
import re

import aiohttp
import pytest
from aiohttp import web
from aiosmtpd.smtp import SMTP

from bot.store.tables import Channel
from tests.support.story import pages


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
    box = Mailbox()
    server = await asyncio.get_running_loop().create_server(lambda: SMTP(box, hostname="localhost"), "127.0.0.1", 0)
    box.url = f"mailto://127.0.0.1:{server.sockets[0].getsockname()[1]}?from=bot@example.org&to=nurse@example.org"
    yield box
    server.close()


@pytest.fixture
async def receiver():
    async def receive(request):
        posts.append(await request.json())
        return web.Response()

    app = web.Application()
    app.router.add_post("/page", receive)
    runner, posts = web.AppRunner(app), []
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    yield f"json://127.0.0.1:{runner.addresses[0][1]}/page", posts
    await runner.cleanup()


def link_in(letter):
    return re.search(r"http://\S+", letter.get_body(["plain"]).get_content())[0]


async def test_an_alert_gets_out_while_telegram_is_down_and_its_link_acknowledges(story, mailbox, receiver):
    url, posts = receiver
    nurse = await story.contact("Ann", urls=[mailbox.url])
    story.contact_link("Pager", urls=[url])
    story.api.down = True

    story.alert("P-<1>")
    await story.until(lambda: mailbox.letters and posts, "both channels")

    (letter,) = mailbox.letters
    assert letter["Subject"] == posts[0]["title"] == "Alert for P-<1>"
    assert "P-<1>" in posts[0]["message"] and "/ack/" in posts[0]["message"]
    async with aiohttp.ClientSession() as browser:
        scanned = await browser.get(link_in(letter))
        assert scanned.status == 200 and story.alerts()[0].status == "open"
        assert "555-0100" not in await scanned.text()
        assert "555-0100" in await (await browser.post(link_in(letter))).text()
    assert story.alerts()[0].acknowledged_by == "Ann"

    await story.until(lambda: len(posts) == 2, "word of who took it")
    assert "Acknowledged by Ann" in posts[1]["message"]
    story.api.down = False
    await story.until(lambda: pages(nurse) and "Acknowledged by Ann" in pages(nurse)[0].text, "the Telegram copy")


async def test_a_second_channel_carries_nothing_clinical(story, mailbox):
    story.contact_link("Ann", urls=[mailbox.url])
    await story.risk_answer(await story.patient(name="Quentin Xylophone"), 3)
    (letter,) = mailbox.letters
    text = f"{letter['Subject']} {letter.get_body(['plain']).get_content()}".lower()
    assert "urgent alert for p-1" in text
    assert not any(word in text for word in ("suicide", "qids", "item", "xylophone"))


async def test_a_failing_channel_is_passed_at_once_and_tried_until_it_works(story, mailbox):
    story.contact_link("Ann", 1, urls=[mailbox.url])
    lead = await story.contact("Lead", 2)
    mailbox.refusing = True

    story.alert()
    await story.until(lambda: pages(lead), "the next level")
    assert story.rows(Channel)[0].failing and not mailbox.letters

    mailbox.refusing = False
    await story.skip(seconds=10)
    assert len(mailbox.letters) == 1 and not story.rows(Channel)[0].failing
