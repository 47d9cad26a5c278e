"""Enrolling one patient, or a roster."""

import pytest
import segno

from bot.care.alerting import teams
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.store.tables import Patient
from tests.dashboard.support import enrol, rows


def invited_by(clinic, page):
    """The ids of the patients whose links the page holds."""
    with clinic.writing() as work:
        return [invites.find(work, code).patient_id for code in page.all(r"data-link>[^<]*start=(\w+)")]


async def test_enrolling_gives_a_link_and_its_qr_code_and_says_what_is_missing(clinic, member):
    page = await member().send_form("/enrol", patient="P-1", team="Care team", name="Ana", instrument="ids-sr30")
    assert invited_by(clinic, page) == [1]
    (link,) = page.all(r"data-link>([^<]*)")
    assert segno.make_qr(link, error="m").svg_inline(omitsize=True, light="#fff") in page.html
    assert "can be alerted yet" in page and "no phone number" in page
    assert [(each.name, each.instrument) for each in rows(clinic, Patient)] == [("Ana", "ids-sr30")]


@pytest.mark.one_database
async def test_bad_input_gets_a_message_beside_its_field_and_keeps_what_was_typed(clinic, member):
    clinic.do(teams.add_team, "North")
    clinic.do(enrol, "P-1")
    browser, typed = member(), {"patient": "P-2", "team": "Care team", "name": 'Ana "Annie" <R>'}
    for field, value, message in (
        ("patient", "P-1", "already enrolled"),
        ("patient", " ", "blank"),
        ("team", "North", "your own teams"),
        ("phone", "none", "three digits"),
        ("timezone", "America/Chicgo", "Did you mean America/Chicago?"),
        ("instrument", "qids-c16", "rated by a clinician"),
    ):
        page = await browser.send_form("/enrol", **typed | {field: value})
        assert page.status == 422 and message in page.error(field)
        assert page.value("name") == typed["name"]
        assert ('class="more" open' in page.html) == (field == "timezone")
    assert len(rows(clinic, Patient)) == 1


async def test_a_roster_gives_a_sheet_of_links_and_moves_nobody_by_accident(clinic, member):
    with clinic.writing() as work:
        teams.add_team(work, "North")
        enrol(work, "JOINED")
        patients.add_patient(work, "WAITING")
    roster = "Patient;Name;Shoe size\r\nJOINED;;\r\nWAITING;;\r\nNEW;José;9\r\n".encode("utf-16")
    browser = member(on=[None, "North"])
    page = await browser.send_form("/enrol/roster", team="North", files={"file": ("../my list.csv", roster)})
    assert invited_by(clinic, page) == [2, 3] and len(page.all('aria-label="QR code')) == 2
    assert "JOINED (already joined)" in page and "not used: Shoe size" in page
    assert [(each.name, each.team_id) for each in rows(clinic, Patient)] == [(None, 1), (None, 1), ("José", 2)]


@pytest.mark.one_database
async def test_a_roster_with_a_fault_names_it_and_enrols_nobody(clinic, member):
    clinic.do(teams.add_team, "North")
    browser = member()
    for content, message in (
        ("patient,day\nA,mon\nB,someday\n", "someday"),
        ("patient,team\nA,\nB,North\n", "not a team that you can add"),
        ("patient\n" + "\n".join(f"P-{number}" for number in range(1001)), "1,001 patients"),
    ):
        page = await browser.send_form("/enrol/roster", team="Care team", files={"file": ("list.csv", content)})
        assert message in page.error("file")
    assert (await browser.send_form("/enrol/roster", team="Care team")).error("file") == "Choose a file."
    assert rows(clinic, Patient) == []


@pytest.mark.one_database
async def test_a_roster_that_needs_an_option_names_its_field(clinic, member):
    browser, files = member(), {"file": ("list.csv", "patient,name\nA,Иван\n".encode("cp1251"))}
    page = await browser.send_form("/enrol/roster", team="Care team", encoding="ascii", files=files)
    assert "use “Encoding”" in page.error("encoding") and "--" not in page
    page = await browser.send_form("/enrol/roster", team="Care team", encoding="cp1251", files=files)
    assert [each.name for each in rows(clinic, Patient)] == ["Иван"]
    assert (await browser.get(page.url)).status_code == 410

    files = {"file": ("list.csv", "Ticket\nB\n")}
    page = await browser.send_form("/enrol/roster", team="Care team", files=files)
    assert "“Patient column”" in page.error("patient_column")
    await browser.send_form("/enrol/roster", team="Care team", patient_column="Ticket", files=files)
    assert [each.reference for each in rows(clinic, Patient)] == ["A", "B"]
