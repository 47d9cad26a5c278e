"""E-mail to patients and to staff, through a real mail server on loopback."""

import re
import ssl

import pytest
from pydantic import SecretStr

from bot.care.actions import patients as actions
from bot.care.actions import replies
from bot.channels.email.sending import EmailSender
from bot.channels.outgoing import Delivery
from bot.outcomes.flags import Flag
from tests.support.mail import LocalMail
from tests.support.other_channels import (
    ADDRESS,
    OPERATOR,
    Browser,
    by_text,
    change,
    enrol,
    on_the_web,
)
from tests.support.probes import get
from tests.support.story import counts, everything


def body(letter):
    return letter.get_content()


async def test_each_e_mail_has_a_fresh_link_names_no_illness_and_says_that_replies_are_not_read(wired):
    browser = await on_the_web(wired, email=ADDRESS)
    await browser.answer()
    await browser.press("Send my answers")
    await wired.skip(days=7)
    await wired.skip(days=1)
    letters, links = wired.mail.to(ADDRESS), wired.mail.links(ADDRESS)
    assert [each["Subject"].split()[-1] for each in letters] == ["check-ins", "check-in", "open"]
    assert len(set(links)) == 3 and all("/chat/open/" in link for link in links)
    for letter in letters:
        assert "not read" in body(letter) and not re.search("depress|qids|suicid|P-1", letter.as_string(), re.I)
    assert [each.label for each in (await Browser(wired).enter(links[-1])).choices] == ["Start check-in"]


async def test_one_click_unsubscribes_and_counts_as_stop_with_its_safety_rule(wired):
    nurse, browser = await wired.contact(), await on_the_web(wired, email=ADDRESS)
    await browser.say("I want to die")
    await wired.resolve(nurse)
    first, had = wired.mail.to(ADDRESS)[0], len(wired.mail.to(ADDRESS))
    link, mail_app = first["List-Unsubscribe"].strip("<>"), Browser(wired)
    assert first["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    await mail_app.open(link)
    assert wired.record().status == "active"
    answer = await mail_app.request("POST", link, {"List-Unsubscribe": "One-Click"}, follow_redirects=False)
    await wired.settled()
    assert answer.status_code == 200 and wired.record().status == "stopped"
    assert wired.alerts()[-1].kind == "stopped" and "no longer e-mail" in everything(nurse)
    wired.do(replies.write, OPERATOR, 1, "Are you all right?")
    await wired.settled()
    assert len(wired.mail.to(ADDRESS)) == had
    await browser.press("Start again after a break", await browser.open())
    await wired.skip(days=8)
    assert len(wired.mail.to(ADDRESS)) > had and not wired.record().flags & Flag.UNREACHABLE


async def test_a_corrected_address_ends_all_that_the_wrong_one_was_sent(wired):
    await enrol(wired, channel="web", email="wrong@example.org")
    stranger = Browser(wired)
    await stranger.enter(wired.mail.links("wrong@example.org")[0])
    await change(wired, email=ADDRESS)
    assert (
        (await stranger.open()).status == (await stranger.open(wired.mail.links("wrong@example.org")[0])).status == 410
    )
    await stranger.open(wired.mail.to("wrong@example.org")[0]["List-Unsubscribe"].strip("<>"), {})
    assert not wired.record().flags and (await Browser(wired).enter(wired.mail.links(ADDRESS)[0])).choices


@pytest.mark.parametrize(("refusal", "hours"), [("550 no such user", 0), ("450 mailbox busy", 13)])
async def test_a_refused_address_shows_on_the_worklist_until_one_gets_through(wired, refusal, hours):
    wired.mail.refuse[ADDRESS] = refusal
    await enrol(wired, channel="web", email=ADDRESS)
    assert bool(wired.record().flags & Flag.UNREACHABLE) == (not hours)
    await wired.skip(hours=hours)
    assert wired.record().flags & Flag.UNREACHABLE
    wired.mail.refuse.clear()
    wired.do(actions.invite, OPERATOR, 1)
    await wired.settled()
    assert wired.mail.to(ADDRESS) and not wired.record().flags


async def test_a_mail_server_that_is_down_holds_up_no_other_channel_and_fails_health(wired):
    nurse, wired.mail.down = await wired.contact(), True
    for number in range(12):
        await enrol(wired, f"W-{number}", channel="web", email=f"w{number}@example.org")
    texter = await by_text(wired)
    await texter.say("I want to die")
    assert counts(nurse) == [1]
    await wired.skip(minutes=11)
    status, said = await get(wired, "/healthz")
    assert status == 503 and "E-mails are failing. The mail server refused the connection (SMTP 421)." in said
    wired.mail.down = False
    await wired.skip(minutes=1)
    assert all(len(wired.mail.to(f"w{number}@example.org")) == 1 for number in range(12))
    assert "E-mails" not in (await get(wired, "/healthz"))[1]


@pytest.mark.one_database
@pytest.mark.parametrize(("tls", "scheme"), [("starttls", "smtp+starttls"), ("starttls", "smtp"), ("tls", "smtps")])
async def test_tls_and_passwords_work_and_no_reason_quotes_one(clinic, monkeypatch, tls, scheme):
    async def send(password):
        url = f"{scheme}://a%40b:{password}@127.0.0.1:{mail.port}"
        settings = clinic.settings.model_copy(update={"smtp_url": SecretStr(url), "email_from": "us@example.org"})
        post = {"text": "Héllo", "title": "One\r\nBcc: other@example.org"}
        return await EmailSender(settings, clinic.clock).deliver(Delivery(1, 1, post, address=ADDRESS))

    mail = LocalMail()
    await mail.start(tls, ("a@b", "p/w"))
    assert "not trusted" in (await send("p%2Fw")).reason
    monkeypatch.setattr("bot.channels.email.sending.trust", lambda: ssl.create_default_context(cafile=mail.ca_file))
    wrong, right = await send("hunter2"), await send("p%2Fw")
    await mail.stop()
    assert "name or password" in wrong.reason and "hunter2" not in wrong.reason and right.result == "sent"
    assert [(body(each).strip(), each["Bcc"]) for each in mail.to(ADDRESS)] == [("Héllo", None)]
