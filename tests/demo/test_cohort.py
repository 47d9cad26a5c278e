"""The demo's invented patients, and its way into the dashboard."""

import httpx

from bot.dashboard.views.caseload import REASONS
from bot.demo import cast
from bot.demo.run import open_demo
from bot.instruments import get_instrument, score
from bot.reporting import build_report, parts_of
from bot.settings import Settings
from bot.store.tables import CheckIn, Patient
from tests.dashboard.support import Page, rows


async def test_the_cohort_shows_every_reason_and_lives_on_without_troubling_the_demo_nurse(caplog):
    async with open_demo(Settings(), 0) as demo, httpx.AsyncClient(trust_env=False, follow_redirects=True) as browser:
        clinic, site = demo.service.clinic, demo.url.removesuffix("/demo")
        worklist = Page(await browser.get(site + (await browser.get(f"{demo.url}/state")).json()["dashboard"]))
        reasons = set(worklist.all(r'class="tag \w+">([^<]+)')) | {"Missed check-ins"}
        # The one urgent alert has been acknowledged.
        assert {reason.label for reason in REASONS.values()} - reasons == {"Urgent alert"}
        assert "Missed 3 check-ins" in reasons
        parts = [part for part in parts_of(build_report(clinic)) if "clinician" not in part.title.lower()]
        notes = [(part.title, note) for part in parts for section in part.sections for note in section.notes]
        assert len(parts) > 3 and [each for each in notes if "Too little data" in each[1]] == []
        invented = {patient.name: patient for patient in rows(clinic, Patient)[1:]}
        assert len(invented) == 41 and all(name.endswith("(invented)") for name in invented)
        for part in cast.LEADS:
            totals = [total for total in part.totals if total is not None]
            assert invented[f"{part.name} (invented)"].recent_totals == totals[-12:]
        before = rows(clinic, CheckIn)
        assert all(each.total == score(get_instrument(each.instrument), each.answers).total for each in before)

        for _ in range(2):
            await browser.post(f"{demo.url}/skip", json={"by": "week"})
        assert "Worklist" in Page(await browser.get(site))
        assert len(rows(clinic, CheckIn)) > len(before) + 50
        nurse = (await browser.get(f"{demo.url}/state")).json()["chats"][1]
        assert not [message for message in nurse["messages"] if "INV-" in message["text"]]
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []
