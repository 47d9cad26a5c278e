"""Passwords, codes, throttling and sessions."""

from datetime import timedelta

import pyotp
import pytest

from bot.dashboard.app import create_app
from bot.store.tables import User, UserSession
from tests.dashboard.support import PASSWORD, Browser, audited, rows

NEW_PASSWORD = "another few words entirely"


@pytest.mark.one_database
async def test_a_new_clinic_has_no_account_and_says_how_to_make_one(visitor):
    assert "qidsbot user add" in await visitor.open("/")
    assert (await visitor.sign_in("admin", "admin")).status == 422


async def test_signing_in_leads_to_the_page_that_was_wanted_and_out_ends_it(clinic, member, visitor):
    member()
    wanted = (await visitor.open("/alerts")).value("next")
    assert (await visitor.sign_in(" Coordinator ", next=wanted)).url.path == "/alerts"
    token = visitor.cookies["qidsbot_session"]
    assert token not in [session.token_hash for session in rows(clinic, UserSession)]
    assert rows(clinic, User)[0].password_hash.startswith("$argon2id$")
    await visitor.send_form("/sign-out")
    assert (await visitor.get("/banner", headers={"cookie": f"qidsbot_session={token}"})).status_code == 303
    assert audited(clinic) == ["signed in", "viewed the alerts", "signed out"]


@pytest.mark.one_database
async def test_sign_in_leads_nowhere_else_and_needs_its_own_form(app, member, visitor):
    member()
    for elsewhere in ("//example.org", "https://example.org", "/\\example.org"):
        assert (await visitor.sign_in("coordinator", next=elsewhere)).url == "http://dashboard.test/"
    assert (await Browser(app).send_form("/sign-in", username="coordinator", password=PASSWORD)).status == 403


@pytest.mark.one_database
async def test_a_refusal_does_not_say_which_part_was_wrong(member, visitor):
    member()
    wrong, unknown = await visitor.sign_in("coordinator", "not my password"), await visitor.sign_in("nobody")
    assert wrong.text == unknown.text and "not right" in wrong
    assert wrong.value("username") == "coordinator" and "not my password" not in wrong.html


@pytest.mark.both_databases
async def test_guessing_is_throttled_across_replicas_without_locking_the_owner_out(app, clinic, clock, member):
    member()
    for _ in range(5):
        assert (await Browser(app, "192.0.2.1").sign_in("coordinator", "a guess")).status == 422
    at_another_replica = Browser(create_app(clinic, None), "192.0.2.1")
    assert (await at_another_replica.sign_in("coordinator")).status == 429
    assert (await Browser(app, "192.0.2.2").sign_in("coordinator")).status == 200
    assert (await at_another_replica.sign_in("coordinator")).status == 429
    clock.advance(timedelta(minutes=16))
    assert (await at_another_replica.sign_in("coordinator")).status == 200


@pytest.mark.one_database
@pytest.mark.parametrize("limit", ["PER_USER", "PER_ADDRESS"])
async def test_guesses_spread_over_addresses_or_usernames_are_throttled_too(app, monkeypatch, limit):
    monkeypatch.setattr(f"bot.access.throttle.{limit}", 2)
    tries = [(f"192.0.2.{n}", "kim") if limit == "PER_USER" else ("192.0.2.1", f"kim{n}") for n in range(3)]
    assert [(await Browser(app, address).sign_in(name)).status for address, name in tries] == [422, 422, 429]


async def test_polling_neither_keeps_a_session_alive_nor_fills_the_audit_log(clinic, clock, member):
    browser = member()
    clock.advance(timedelta(minutes=40))
    assert await browser.is_signed_in()
    clock.advance(timedelta(minutes=21))
    assert not await browser.is_signed_in()
    assert audited(clinic) == []


@pytest.mark.one_database
async def test_a_session_in_use_lasts_twelve_hours(clock, member):
    browser, statuses = member(), []
    for _ in range(13):
        clock.advance(timedelta(minutes=58))
        statuses.append((await browser.get("/teams")).status_code)
    assert statuses == [200] * 12 + [303]


async def test_one_can_end_ones_own_other_sessions_and_nobody_elses(member):
    here, there, colleague = member(), member(), member("clinician")
    (path,) = (await here.open("/account")).all(r'action="(/account/sessions/\d+/end)"')
    await colleague.send_form(path)
    assert await there.is_signed_in()
    await here.send_form(path)
    assert await here.is_signed_in() and not await there.is_signed_in()


@pytest.mark.one_database
async def test_changing_a_password_takes_the_old_one_and_signs_other_browsers_out(member, visitor):
    here, there = member(), member()

    async def change(current=PASSWORD, password=NEW_PASSWORD, again=None):
        return await here.send_form("/account/password", current=current, password=password, again=again or password)

    assert "not your current" in (await change(current="no")).error("current")
    assert "12 to 200" in (await change(password="short")).error("password")
    assert "differ" in (await change(again="something else")).error("again")
    assert "is changed" in await change()
    assert await here.is_signed_in() and not await there.is_signed_in()
    assert [(await visitor.sign_in("coordinator", word)).status for word in (PASSWORD, NEW_PASSWORD)] == [422, 200]


async def test_two_step_sign_in_takes_a_code_that_works_once(app, clock, member):
    browser = member()
    setup = await browser.open("/account/two-step")
    phone = pyotp.TOTP(setup.all(r"data-secret>([^<]*)")[0].replace(" ", ""))
    proof = {"secret": setup.value("secret"), "confirm": PASSWORD}
    refused = await browser.send_form("/account/two-step", code="12345", **proof)
    assert "not right" in refused.error("code")
    assert refused.all(r"data-secret>([^<]*)") == setup.all(r"data-secret>([^<]*)")
    assert "is on" in await browser.send_form("/account/two-step", code=phone.at(clock.now()), **proof)

    stale = phone.at(clock.now() + timedelta(minutes=1))
    clock.advance(timedelta(minutes=5))
    code = phone.at(clock.now())
    tries = [(await Browser(app).sign_in("coordinator", code=typed)).status for typed in ("", stale, "é", code, code)]
    assert tries == [422, 422, 422, 200, 422]
    clock.advance(timedelta(minutes=1))
    other = await browser.open("/account/two-step")
    new_code = pyotp.TOTP(other.all(r"data-secret>([^<]*)")[0].replace(" ", "")).at(clock.now())
    for path in ("/account/two-step", "/account/two-step/off"):
        refused = await browser.send_form(path, confirm=PASSWORD, secret=other.value("secret"), code=new_code)
        assert "not right" in refused.error("current_code")
    proof = {"confirm": PASSWORD, "current_code": phone.at(clock.now())}
    assert "is off" in await browser.send_form("/account/two-step/off", **proof)
    assert (await Browser(app).sign_in("coordinator")).status == 200


@pytest.mark.one_database
@pytest.mark.settings(public_url="https://clinic.test")
async def test_behind_https_the_cookie_is_secure(member, visitor):
    member()
    await visitor.open("/sign-in")
    typed = {"csrf": visitor.csrf, "username": "coordinator", "password": PASSWORD}
    cookie = (await visitor.post("/sign-in", data=typed)).headers["set-cookie"]
    assert cookie.startswith("__Host-") and {"Secure", "HttpOnly", "SameSite=lax"} <= set(cookie.split("; "))
    assert await visitor.is_signed_in()


@pytest.mark.one_database
async def test_outside_the_demo_there_is_no_way_in_without_a_password(visitor):
    assert (await visitor.get("/demo/dashboard")).status_code == 404
    assert "demo" not in (await visitor.open("/sign-in")).html
