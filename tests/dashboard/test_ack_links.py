"""The page behind the link in an e-mail or SMS."""

import asyncio
from datetime import timedelta

import pytest
from sqlalchemy import select

from bot.care.alerting import ack_links, teams
from bot.care.monitoring import checkins, patients
from bot.store.tables import Alert, AuditEntry, Contact

PHONE = "555-0142"


@pytest.fixture
def links(clinic):
    with clinic.writing() as work:
        contacts = [teams.add_contact(work, teams.find_team(work, None), name) for name in ("Noor", "Omar")]
        patient = patients.add_patient(work, "P-1", {"name": "Ana Reyes", "phone": PHONE})
        checkins.enter_form(work, patient, "qids-sr16", {"12": 3}, "Staff")
        alert = work.session.scalar(select(Alert))
        return [ack_links.ack_link(work, alert, contact) for contact in contacts]


def alert_in(clinic):
    with clinic.reading() as work:
        return work.session.scalar(select(Alert))


def is_discreet(page):
    return not any(secret in page.text for secret in (PHONE, "Reyes", "suicide", "item 12"))


@pytest.mark.one_database
async def test_a_mail_scanner_changes_nothing_and_learns_nothing(clinic, visitor, links):
    assert (await visitor.head(links[0])).status_code == 200
    page = await visitor.get(links[0])
    assert "P-1" in page.text and is_discreet(page)
    assert alert_in(clinic).status == "open"
    await visitor.post(links[0])
    assert is_discreet(await visitor.get(links[0]))


@pytest.mark.one_database
async def test_a_link_sent_by_the_first_release_still_works_and_no_changed_link_does(clinic, clock, visitor, links):
    claim = f"1-2-{int(clock.now().timestamp()) + 60}"
    old = f"/ack/{claim}.{clinic.database.keys.sign('acknowledge', claim)}.open"
    start, token = links[0].rsplit("/", 1)
    changed = [f"{start}/{token[:at]}{'b' if token[at] == 'a' else 'a'}{token[at + 1 :]}" for at in range(len(token))]
    for link in (*changed, f"{start}/0{token}", old.replace("1-2-", "1-1-")):
        assert (await visitor.post(link)).status_code == 403
    await visitor.post(old)
    assert alert_in(clinic).acknowledged_by == "Omar"


@pytest.mark.both_databases
async def test_two_at_once_give_one_owner_who_alone_gets_the_number(clinic, visitor, links):
    pages = await asyncio.gather(*map(visitor.post, links))
    owner = alert_in(clinic).acknowledged_by
    mine, theirs = pages if owner == "Noor" else reversed(pages)
    assert PHONE in mine.text and "item 12, answer 3" in mine.text
    assert f"{owner} took this alert" in theirs.text and is_discreet(theirs)


async def test_the_same_link_records_the_outcome_and_no_note_is_lost(clinic, visitor, links):
    await visitor.post(links[0])
    refused = await visitor.post(links[0], data={"resolving": "yes", "note": "Rang <twice>"})
    assert refused.status_code == 422
    assert "Choose what happened" in refused.text and "Rang &lt;twice&gt;" in refused.text
    for _ in range(2):
        done = await visitor.post(links[0], data={"resolving": "yes", "outcome": "spoke", "note": "Safe at home"})
    await visitor.post(links[1], data={"resolving": "yes", "outcome": "not_reached", "note": "No answer"})
    alert = alert_in(clinic)
    assert (alert.outcome, alert.resolved_by, alert.note) == ("spoke", "Noor", "Safe at home\nOmar: No answer")
    assert "Resolved by Noor" in done.text and is_discreet(done)
    with clinic.reading() as work:
        assert work.session.execute(select(AuditEntry.actor, AuditEntry.action).order_by(AuditEntry.id)).all() == [
            ("contact 1", "acknowledged an alert"),
            ("contact 1", "viewed a call card"),
            ("contact 1", "viewed a call card"),
            ("contact 1", "resolved an alert"),
            ("contact 2", "added a note to an alert"),
        ]


@pytest.mark.one_database
async def test_a_link_that_is_cut_short_or_expired_or_a_former_contacts_does_nothing(clinic, clock, visitor, links):
    async def refusal(link):
        page = await visitor.post(link)
        assert page.status_code == 403 and "P-1" not in page.text
        return page.text

    assert "incomplete" in await refusal(links[0][:-9])
    clinic.do(lambda work: teams.remove_contact(work, work.session.get(Contact, 2)))
    assert "no longer on it" in await refusal(links[1])
    clock.advance(timedelta(hours=25))
    assert "expired" in await refusal(links[0])
    assert alert_in(clinic).status == "open"
