"""The demo's page, with the real web chat in its frame."""

import pytest
from playwright.async_api import expect

from tests.browser.inspection import faults_of

pytestmark = pytest.mark.extra


async def test_the_web_and_text_phones_work_and_alert_the_nurse(context):
    page = await context.new_page()
    await page.goto("/demo")
    web, text, nurse = page.frame_locator("iframe"), page.locator("[data-chat=text]"), page.locator("[data-chat=nurse]")
    await web.get_by_role("button", name="Open my check-ins").click()
    await web.get_by_role("button", name="I agree").click()
    await expect(web.get_by_text("You agreed")).to_be_attached()
    await web.get_by_role("textbox").fill("I want to kill myself")
    await web.get_by_role("textbox").press("Enter")
    await expect(nurse).to_contain_text("DEMO-002")
    for said, answer in (("A", "I agree"), ("A", "You agreed"), ("I want to kill myself", "988")):
        await text.get_by_role("textbox").fill(said)
        await text.get_by_role("textbox").press("Enter")
        await expect(text).to_contain_text(answer)
    await expect(nurse).to_contain_text("DEMO-003")

    await page.reload()
    await expect(web.locator('main a[href="tel:988"]').first).to_be_visible()
    assert await faults_of(page, also_on_a_phone=True) == []
