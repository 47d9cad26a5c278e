"""What every page must pass: axe, and fitting a small phone."""

from axe_playwright_python.async_playwright import Axe

WCAG_AA = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"], "resultTypes": ["violations"]}
DESKTOP, PHONE = {"width": 1360, "height": 900}, {"width": 320, "height": 700}


async def faults_of(page, also_on_a_phone=False):
    async def violations(where):
        found = (await Axe().run(page, options=WCAG_AA)).response["violations"]
        return [(where, each["id"], [node["html"] for node in each["nodes"][:3]]) for each in found]

    faults = await violations("desktop")
    await page.set_viewport_size(PHONE)
    if await page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        faults.append(("phone", "scrolls sideways"))
    if also_on_a_phone:
        faults += await violations("phone")
    await page.set_viewport_size(DESKTOP)
    return faults
