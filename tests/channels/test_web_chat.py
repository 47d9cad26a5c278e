"""The web chat, with no JavaScript. `tests/browser` has it in a real browser."""

import re
from datetime import timedelta

import pytest

from bot.care.actions import patients as actions
from bot.care.actions import replies
from bot.care.chat.patient import answering
from bot.errors import Problem
from bot.outcomes.flags import Flag
from bot.store.tables import Chat, ChatMessage, PatientMessage, StaffMessage, WebPass
from tests.support.other_channels import (
    ADDRESS,
    OPERATOR,
    Browser,
    change,
    enrol,
    on_the_web,
)
from tests.support.story import counts, everything, totalling


async def test_a_check_in_is_scored_and_its_answers_do_not_stay_on_the_page(story):
    browser = await on_the_web(story)
    assert [each.label for each in browser.page.choices] == ["0", "1", "2", "3"] and "1 of 16" in browser.page.screen
    await browser.answer(totalling(14))
    page = await browser.press("Send my answers")
    assert "Your score is 14" in page.screen and not page.choices and "Here's what you told me" not in page
    assert "Telegram" not in page and "This page is run by your clinic" in page


@pytest.mark.both_databases
async def test_a_risk_answer_alerts_and_the_page_opens_at_numbers_that_dial(story):
    nurse, browser = await story.contact(), await on_the_web(story)
    await browser.answer(before=12)
    page = await browser.press("3")
    assert counts(nurse) == [1] and [each.label for each in page.choices] == ["Continue"]
    from_the_anchor = page.html.partition(f'id="{page.url.partition("#")[2]}"')[2]
    assert 'href="tel:988"' in from_the_anchor and 'href="tel:911"' in from_the_anchor


async def test_the_page_opens_past_the_consent_and_at_a_reply_not_yet_seen(story):
    def in_view(page):
        return page.html.partition(f'id="{page.url.partition("#")[2]}"')[2]

    browser = await on_the_web(story)
    assert "1 of 16" in in_view(browser.page) and "Before we start" not in in_view(browser.page)
    story.do(replies.write, OPERATOR, 1, "How was the new dose?")
    story.do(actions.send_checkin, OPERATOR, 1)
    assert "the new dose" in in_view(await browser.enter(story.do(actions.invite, OPERATOR, 1).invitation.link))


async def test_opening_a_link_spends_and_shows_nothing(story):
    link = (await enrol(story, channel="web", name="Zebedee")).invitation.link
    scanner = Browser(story)
    assert (await scanner.request("HEAD", link)).status_code == 200
    page = await scanner.open(link)
    assert not scanner.cookies and story.count(ChatMessage) == 0 and story.count(WebPass) == 1
    assert not re.search("Zebedee|P-1|suicide", page.html) and "988" in page
    assert "Before we start" in await Browser(story).enter(link)


@pytest.mark.parametrize("ending", ["expires", "is revoked", "loses its cookie", "is another patient's", "moves"])
@pytest.mark.parametrize("sent", ["3", "I need help now", "three, most days", "I took all my pills"])
async def test_a_tab_that_is_over_shows_nothing_and_is_still_heard(story, ending, sent):
    nurse, browser = await story.contact(), await on_the_web(story)
    await browser.answer(before=12)
    tab = browser.page
    if ending == "expires":
        story.clock.advance(timedelta(days=36))
    elif ending == "is revoked":
        story.do(actions.revoke_links, OPERATOR, 1)
    elif ending == "moves":
        await change(story, channel="paper")
    else:
        browser.cookies = (await on_the_web(story, "P-2")).cookies if "another" in ending else None
    page = await (browser.press(sent, tab) if sent in ("3", "I need help now") else browser.say(sent, tab))
    assert page.status == 410 and "988" in page.screen and "contacting your care team" in page and "of 16" not in page
    assert [alert.patient_id for alert in story.alerts()][-1] == 1 and "P-1" in everything(nurse)
    assert "12" not in story.checkins()[0].answers


async def test_a_number_typed_in_an_old_tab_is_not_scored_but_a_risk_is_heard(story):
    await story.contact()
    browser = await on_the_web(story)
    first = browser.page
    await browser.press("1")
    await browser.say("2", first)
    assert story.checkins()[0].answers == {"1": 1}
    await browser.say("2")
    assert story.checkins()[0].answers == {"1": 1, "2": 2}
    await browser.answer(before=12)
    at_risk = browser.page
    await browser.press("0")
    await browser.press("0")
    await browser.say("3", at_risk)
    assert [alert.answer for alert in story.alerts()] == [3] and story.checkins()[0].answers["12"] == 0


async def test_a_message_that_is_sent_twice_is_kept_once_and_stays_text(story):
    browser = await on_the_web(story)
    tab, words = browser.page, '<script>alert(1)</script> & "/stop"'
    await browser.say(words, tab)
    page = await browser.say(words, tab)
    assert [each.text for each in story.rows(PatientMessage)] == [words]
    assert words in page and "<script>alert" not in page.html


async def test_an_expired_link_has_crisis_lines_help_and_a_way_to_a_new_one(wired):
    nurse = await wired.contact()
    await enrol(wired, channel="web", email=ADDRESS, country="GB")
    await wired.skip(days=8)
    browser = Browser(wired)
    page = await browser.open(wired.mail.links(ADDRESS)[0])
    assert page.status == 410 and 'href="tel:116123"' in page.html and 'href="sms:85258"' in page.html
    for _ in range(2):
        await browser.press("Send me a new link", page)
    assert len(wired.mail.to(ADDRESS)) == 2 and "Before we start" in await browser.enter(wired.mail.links(ADDRESS)[1])
    await browser.press("I need help now", page)
    assert counts(nurse) == [1]


@pytest.mark.settings(ask_date_of_birth=True)
async def test_wrong_dates_of_birth_lock_the_chat_but_never_the_way_to_help(story):
    nurse, browser = await story.contact(), Browser(story)
    with pytest.raises(Problem, match="date of birth"):
        await enrol(story, channel="web")
    form = await browser.open((await enrol(story, channel="web", date_of_birth="1980-12-31")).invitation.link)
    assert "isn't a date" in await browser.press("Open", form, day="31", month="12", year="80")
    for _ in range(4):
        assert "isn't the date" in await browser.press("Open", form, day="1", month="1", year="1980")
    await browser.press("Open", form, day="1", month="1", year="1980")
    locked = await browser.press("Open", form, day="31", month="12", year="1980")
    assert locked.status == 429 and "988" in locked.screen and not browser.cookies
    await browser.press("I need help now")
    assert counts(nurse) == [1]
    await story.skip(minutes=16)
    assert "glad you asked" in await browser.press("Open", form, day="31", month="12", year="1980")
    assert "Before we start" in await browser.press("Continue")


async def test_a_session_opens_nothing_of_the_staffs_or_of_another_patients(story):
    other, browser = await on_the_web(story, "P-2"), await on_the_web(story)
    file = re.search(r"/chat/file/\d+", (await other.press("Get a copy")).html)[0]
    assert (await other.request("GET", file)).json()["reference"] == "P-2"
    assert (await browser.request("GET", file)).status_code == 404
    for path in ("/", "/patients/1", "/alerts"):
        assert (await browser.request("GET", path)).url.path == "/sign-in"
    await browser.press("3", choice=other.page.button("3").fields["choice"])
    assert [checkin.answers for checkin in story.checkins()] == [{}, {}]


async def test_a_reply_counts_as_delivered_once_it_is_on_their_screen(wired):
    browser = await on_the_web(wired, email=ADDRESS)
    wired.do(replies.write, OPERATOR, 1, "How was the new dose?")
    await wired.settled()
    _, word = wired.mail.to(ADDRESS)
    assert "dose" not in word.as_string() and wired.rows(StaffMessage)[0].delivered_at is None
    assert "How was the new dose?" in await browser.open() and wired.rows(StaffMessage)[0].delivered_at


async def test_a_fault_after_a_risk_answer_leaves_the_alert_and_shows_the_lines(story, monkeypatch):
    nurse, browser = await story.contact(), await on_the_web(story)
    await browser.answer(before=12)
    story.expects_errors = True
    monkeypatch.setattr(answering, "make_move", lambda *_: 1 / 0)
    assert "I'm contacting your care team" in await browser.press("2") and counts(nurse) == [1]


async def test_with_the_database_away_a_press_says_that_it_was_not_sent(story, monkeypatch):
    browser = await on_the_web(story)
    story.expects_errors = True
    with monkeypatch.context() as patched:
        patched.setattr("bot.channels.web.visits.act", lambda *_: 1 / 0)
        page = await browser.say("are you there")
    assert page.status == 503 and all(words in page.screen for words in ("not sent", "988", "are you there"))


async def test_a_tablet_takes_one_check_in_and_leaves_nothing(story):
    await enrol(story, channel="paper")
    link, tablet = story.do(actions.open_on_tablet, OPERATOR, 1).link, Browser(story)
    assert "Nothing stays on this device" in await tablet.enter(link)
    cookies = dict(tablet.cookies)
    await tablet.press("I agree")
    await tablet.answer(totalling(9))
    assert "Your score is 9" in await tablet.press("Send my answers") and not tablet.cookies
    tablet.cookies = cookies
    assert (await tablet.open()).status == (await tablet.open(link)).status == 410
    assert story.count(Chat) == story.count(ChatMessage) == 0 and not story.record().flags & Flag.FORM_DUE


async def test_a_tablet_sends_nothing_to_a_patients_own_chat(story):
    patient, tablet = await story.patient(), Browser(story)
    had = len(patient.messages)
    assert "1 of 16" in await tablet.enter(story.do(actions.open_on_tablet, OPERATOR, 1).link)
    await tablet.press("2")
    assert "nothing is left" in await tablet.press("Finish")
    assert len(patient.messages) == had and story.checkins()[0].answers == {"1": 2} and story.count(ChatMessage) == 0
