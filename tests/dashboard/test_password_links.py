"""An admin resets a password, or starts an account, and never learns the password."""

import json
from contextlib import closing
from datetime import timedelta

import pyotp
import pytest

from bot.access import password_links
from bot.care.clinic import Clinic
from bot.clock import Clock
from bot.operations.rotation import rotate
from bot.store.tables import User
from bot.store.upgrade import open_database
from tests.conftest import SECRET
from tests.dashboard.support import audited
from tests.operations.clinics import contents

CHOSEN = {"password": "words of my own choice", "again": "words of my own choice"}


def link_on(page):
    (path,) = page.all(r"data-link>[^<]*(/password/\w+)<")
    return path


@pytest.mark.both_databases
async def test_a_link_works_once_ends_sessions_and_leaves_two_step_on(member, visitor, clinic, clock):
    admin, kim = member("admin"), member(username="kim")
    with clinic.writing() as work:
        work.session.get(User, kim.user_id).totp_secret = "A" * 32
    code = pyotp.TOTP("A" * 32).at(clock.now())
    page = await admin.send_form(f"/users/{kim.user_id}/password-link")
    link = link_on(page)
    assert link.rpartition("/")[2] not in str(contents(clinic, but=())) + str(page.url)
    assert not await kim.is_signed_in()
    for password in ({}, {"password": ""}):
        assert (await visitor.sign_in("kim", code=code, **password)).status == 422

    assert (await visitor.head(link)).status_code == 200 and "Choose a password" in await visitor.open(link)
    assert "12 to 200" in (await visitor.send_form(link, password="short", again="short")).error("password")
    assert "Your password is saved" in await visitor.send_form(link, **CHOSEN)
    assert not await visitor.is_signed_in()
    assert (await visitor.send_form(link, **CHOSEN)).status == 410
    assert (await visitor.sign_in("kim", CHOSEN["password"])).status == 422
    assert "Worklist" in await visitor.sign_in("kim", CHOSEN["password"], code=code)
    assert {"reset a password by a link", "chose a password by a link"} <= set(audited(clinic))


@pytest.mark.one_database
@pytest.mark.parametrize("end", ["password-link", "disable", "remove", "password", 24, -25])
async def test_a_link_ends_with_time_and_with_any_later_decision(member, visitor, clock, end):
    admin, kim = member("admin"), member(username="kim")
    link = link_on(await admin.send_form(f"/users/{kim.user_id}/password-link"))
    if isinstance(end, int):
        clock.move_to(clock.now() + timedelta(hours=end))
    else:
        await admin.send_form(f"/users/{kim.user_id}/{end}", **CHOSEN)
        await admin.send_form(f"/users/{kim.user_id}/enable")
    refused = await visitor.send_form(link, **CHOSEN)
    assert refused.status == 410 and "Ask an admin for a new one" in refused


@pytest.mark.one_database
async def test_an_account_is_started_by_a_link(member, visitor):
    admin = member("admin")
    assert 'type="password"' not in (await admin.open("/users/new")).html
    link = link_on(await admin.send_form("/users/new", username="bo", name="Bo", role="clinician", teams="1"))
    assert "No password yet" in await admin.open("/users")
    await visitor.send_form(link, **CHOSEN)
    assert "Worklist" in await visitor.sign_in("bo", CHOSEN["password"])


@pytest.mark.one_database
def test_a_link_from_the_command_line_survives_a_key_change(run, settings):
    first = json.loads(run("user", "add", "bo", "--link", "--json").stdout)["link"].rpartition("/")[2]
    second = run("user", "reset-password", "bo", "--link").stdout.strip().rpartition("/")[2]
    rotate(settings, SECRET, SECRET[::-1], "test")
    with (
        closing(Clinic(settings, Clock(), open_database(settings.database, SECRET[::-1]))) as clinic,
        clinic.reading() as work,
    ):
        assert password_links.recall(work, first) is None
        assert password_links.user_of(work, second).username == "bo"
