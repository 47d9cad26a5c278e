import re

import aiohttp
import pytest

from bot.store.tables import Channel
from tests.support.processes import free_port
from tests.support.story import pages


def link_in(letter):
    return re.search(r"http://\S+", letter.get_body(["plain"]).get_content())[0]


async def test_an_alert_gets_out_while_telegram_is_down_and_its_link_acknowledges(story, mailbox, receiver):
    url, posts = receiver.url, receiver.posts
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


@pytest.mark.extra
@pytest.mark.one_database
async def test_a_webhook_that_answers_in_five_seconds_gets_one_copy(story, receiver):
    receiver.delay = 5
    story.contact_link("Pager", urls=[receiver.url])
    story.alert()
    await story.settled()
    await story.skip(minutes=1)
    assert len(receiver.posts) == 1 and not story.rows(Channel)[0].failing


async def test_a_wrong_mail_password_says_so_and_is_not_repeated(story, mailbox, caplog):
    story.contact_link("Ann", urls=[mailbox.url.replace("://", "://ann:hunter2@")])
    story.alert()
    await story.settled()
    reason = "The mail server refused the user name or password (SMTP 535)."
    assert story.rows(Channel)[0].failure == reason
    details = " ".join(event.detail or "" for event in story.alerts()[0].events)
    assert reason in details and "hunter2" not in details + caplog.text


async def test_each_failure_has_its_reason(send, mailbox, receiver):
    receiver.status, mailbox.refusing = 401, True
    assert (await send(receiver.url)).reason.startswith("The server answered HTTP 401. Check the password")
    assert (await send(mailbox.url)).reason == "The mail server refused the message (SMTP 451)."
    assert "does not offer the encryption" in (await send(mailbox.url + "&mode=starttls")).reason
    port = free_port()
    for url in (f"json://127.0.0.1:{port}/secret", f"mailto://127.0.0.1:{port}?from=a@example.org&to=b@example.org"):
        assert (await send(url)).reason == "The server cannot be reached."
    assert "cannot be used" in (await send("damaged")).reason
    receiver.delay = 1
    late = await send(receiver.url + "?rto=0.1")
    assert (late.result, late.reason) == ("timed out", "The server did not answer in time.")
