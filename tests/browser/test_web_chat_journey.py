"""The web chat on a small phone, in a real browser."""

import asyncio

import pytest
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from bot.care.actions import patients as actions
from bot.care.actions import replies
from tests.browser.conftest import PATIENCE_MS
from tests.browser.inspection import WCAG_AA
from tests.support.other_channels import OPERATOR, enrol, on_the_web
from tests.support.story import counts

pytestmark = [pytest.mark.extra, pytest.mark.one_database]

LONGER_THAN_A_DOUBLE_TAP = 0.45


@pytest.fixture
async def phone(browser, story):
    """It fails the test on a script's error, a breach of the content policy, or a request to anywhere else."""
    site, faults, contexts = story.clinic.settings.site, [], []

    async def phone(patient=None, **options):
        small = {"viewport": {"width": 320, "height": 568}, "has_touch": True, "is_mobile": True}
        contexts.append(context := await browser.new_context(base_url=site, reduced_motion="reduce", **small | options))
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: faults.append(error.error.message))
        context.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
        context.on("request", lambda request: request.url.startswith(site) or faults.append(request.url))
        page = await context.new_page()
        if patient:
            await context.add_cookies([{"name": k, "value": v, "url": site} for k, v in patient.cookies.items()])
            await page.goto("/chat")
        return page

    yield phone
    for context in contexts:
        await context.close()
    assert faults == []


async def press(page, words):
    await asyncio.sleep(LONGER_THAN_A_DOUBLE_TAP)
    await page.locator("#screen").get_by_role("button", name=words).click()


async def write(page, text):
    await page.get_by_role("textbox").fill(text)
    await page.get_by_role("button", name="Send", exact=True).click()


async def check_access(page):
    for scheme in ("light", "dark"):
        await page.emulate_media(color_scheme=scheme)
        found = (await Axe().run(page, options=WCAG_AA)).response["violations"]
        assert [(scheme, each["id"], each["nodes"][0]["html"]) for each in found] == []
    assert await page.evaluate("document.documentElement.scrollWidth") == 320


@pytest.mark.parametrize("script", [True, False], ids=["script", "no script"])
async def test_a_risk_answer_brings_numbers_that_dial_into_view(story, phone, script):
    nurse, patient = await story.contact(), await on_the_web(story)
    await patient.answer(before=12)
    page = await phone(patient, java_script_enabled=script)
    await expect(page.get_by_text("12 of 16")).to_be_in_viewport()
    await page.locator(".option span").last.click()
    for number in ("988", "911"):
        await expect(page.locator(f'main a[href="tel:{number}"]')).to_be_in_viewport(ratio=1)
    await story.settled()
    assert counts(nurse) == [1]
    await press(page, "Continue")
    await expect(page.get_by_text("13 of 16")).to_be_in_viewport()


@pytest.mark.settings(ask_date_of_birth=True)
async def test_each_kind_of_screen_passes_axe_in_the_light_and_the_dark(story, phone):
    page = await phone()
    await page.goto((await enrol(story, channel="web", date_of_birth="1980-12-31")).invitation.link)
    for day in ("30", "31"):
        for part, value in {"Day": day, "Month": "12", "Year": "1980"}.items():
            await page.get_by_label(part, exact=True).fill(value)
        await press(page, "Open")
        await expect(page.get_by_text("Before we start" if day == "31" else "isn't the date")).to_be_visible()
        await check_access(page)
    await press(page, "I agree")
    await expect(page.get_by_text("1 of 16")).to_be_in_viewport()
    await expect(page.locator("li:focus")).to_contain_text("1 of 16")
    await check_access(page)
    await write(page, "I took all my pills")
    await expect(page.locator("li:focus")).to_contain_text("988")
    await check_access(page)
    for panel in ("Help", "Menu"):
        await page.locator("summary", has_text=panel).click()
        await check_access(page)
    await page.keyboard.press("Escape")
    await expect(page.get_by_role("navigation")).to_be_hidden()


async def test_a_double_tap_answers_one_question(story, phone):
    page = await phone(await on_the_web(story))
    await page.evaluate("""() => new Promise((done) => {
        const tap = () => document.querySelector(".option button").click();
        // The second comes the moment that the next question does, and is stamped as soon after the first.
        Object.defineProperty(SubmitEvent.prototype, "timeStamp", { value: 1000 });
        const watcher = new MutationObserver(() => {
            watcher.disconnect();
            setTimeout(() => done(tap()));
        });
        watcher.observe(document.querySelector("#chat"), { childList: true });
        tap();
    })""")
    await write(page, "Hello")
    await expect(page.locator(".mine")).to_contain_text("Hello")
    assert story.checkins()[0].answers == {"1": 0}


async def test_what_could_not_be_sent_says_so_and_is_kept(story, phone):
    page = await phone(await on_the_web(story))
    await page.context.set_offline(True)
    for attempt in (press(page, "2:"), write(page, "Is anyone there")):
        await attempt
        await expect(page.get_by_text("That was not sent")).to_be_in_viewport(ratio=1)
        await page.locator('header a[href="tel:988"]').click(trial=True)
        await page.keyboard.press("Escape")
    await page.context.set_offline(False)
    await page.get_by_role("button", name="Send", exact=True).click()
    await expect(page.locator(".mine")).to_contain_text("Is anyone there")
    await expect(page.get_by_text("That was not sent")).to_be_hidden()
    await expect(page.get_by_role("textbox")).to_be_empty()


async def test_a_reply_comes_by_itself_even_after_a_restart_and_a_closed_tab_is_still_heard(story, phone):
    nurse, page = await story.contact(), await phone(await on_the_web(story))
    await page.get_by_role("textbox").fill("Half a thou")
    await story.stop()
    await story.start()
    story.do(replies.write, OPERATOR, 1, "How was the new dose?")
    await expect(page.locator(".team")).to_be_in_viewport()
    await expect(page.get_by_role("status")).to_contain_text("How was the new dose?")
    await expect(page.get_by_role("textbox")).to_have_value("Half a thou")
    await expect(page.get_by_role("textbox")).to_be_focused()

    story.do(actions.revoke_links, OPERATOR, 1)
    await write(page, "I took all my pills")
    await expect(page.get_by_text("This page has closed")).to_be_visible()
    await expect(page.locator('main a[href="tel:988"]')).to_be_in_viewport()
    await check_access(page)
    await story.settled()
    assert counts(nurse) == [1]
