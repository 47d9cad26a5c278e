"""Managing accounts, in the dashboard and on the command line, and reading the audit log."""

import json

import pytest
from typer.testing import CliRunner

from bot.care.alerting import teams
from bot.cli.main import app as commands
from bot.errors import Problem
from bot.store.tables import AuditEntry, User
from tests.dashboard.support import PASSWORD, Browser, enrol, rows

NEW_PASSWORD = "another few words entirely"


@pytest.fixture
def user(settings):
    environment = {"QIDSBOT_DATABASE_URL": settings.database, "QIDSBOT_SECRET_KEY": settings.secret()}

    def run(*words, input=None):
        result = CliRunner().invoke(commands, ["user", *words], input, environment, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


async def test_the_first_account_is_an_admin_on_every_team_and_later_ones_are_not(clinic, user, visitor):
    clinic.do(teams.add_team, "North")
    user("add", "Ana", "--password-stdin", input=f"\ufeff{PASSWORD}\r\n")
    user("add", "ben", "--name", "Ben Oak", "--password-stdin", input=PASSWORD)
    listed = [(row["username"], row["role"], row["teams"]) for row in json.loads(user("list", "--json"))]
    assert listed == [("ana", "admin", ["Care team", "North"]), ("ben", "coordinator", ["Care team"])]
    user("set", "ben", "--role", "clinician", "--team", "north")
    assert "Ben Oak clinician North" in " ".join(user("list").split())
    assert "Worklist" in await visitor.sign_in("ana")


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("words", "typed", "message"),
    [
        (["add", "ana"], PASSWORD, "--password-stdin"),
        (["add", "ana", "--password-stdin"], "", "12 to 200"),
        (["add", "ana", "--password-stdin"], "a" * 20, "too few"),
        (["add", "ana", "--password-stdin"], b"caf\xe9 au lait, please", "not UTF-8"),
        (["add", "a b", "--password-stdin"], PASSWORD, "no spaces"),
        (["add", "ana", "--role", "boss", "--password-stdin"], PASSWORD, "Choose a role"),
        (["add", "ana", "--team", "West", "--password-stdin"], PASSWORD, "no team"),
        (["disable", "ana"], "", "no account"),
    ],
)
def test_a_command_that_is_wrong_says_why_and_makes_no_account(clinic, user, words, typed, message):
    with pytest.raises(Problem, match=message):
        user(*words, input=typed)
    assert rows(clinic, User) == []


@pytest.mark.one_database
async def test_the_command_line_lets_a_locked_out_user_back_in(clinic, member, user, visitor):
    browser = member()
    with clinic.writing() as work:
        work.session.get(User, browser.user_id).totp_secret = "A" * 32
    assert [(await visitor.sign_in("coordinator")).status for _ in range(6)][-2:] == [422, 429]
    user("reset-totp", "coordinator")
    user("reset-password", "coordinator", "--password-stdin", input=NEW_PASSWORD)
    assert not await browser.is_signed_in()
    for command, status in (("disable", 422), ("enable", 200)):
        user(command, "coordinator")
        assert (await visitor.sign_in("coordinator", NEW_PASSWORD)).status == status
    user("sign-out", "coordinator")
    assert not await visitor.is_signed_in()


async def test_an_admin_adds_changes_and_shuts_out_an_account(app, clinic, member):
    admin, ben = member("admin"), Browser(app)
    clinic.do(teams.add_team, "North")
    clinic.do(enrol, "N-1", team="North")
    typed = {"username": "ben", "name": "Ben Oak", "role": "clinician", "password": PASSWORD, "again": PASSWORD}
    refused = await admin.send_form("/users/new", teams="", **typed)
    assert "at least one team" in refused.error("teams") and refused.value("name") == "Ben Oak"
    await admin.send_form("/users/new", teams=["1"], **typed)
    assert "already" in (await admin.send_form("/users/new", teams=["1"], **typed)).error("username")
    assert (await ben.sign_in("ben")).patients == []

    await admin.send_form("/users/2", name="Ben Oak", role="coordinator", teams=["1", "2"])
    assert (await ben.open("/")).patients == ["N-1"]
    await admin.send_form("/users/2/password", password=NEW_PASSWORD, again=NEW_PASSWORD)
    assert not await ben.is_signed_in()
    for action in ("sign-out", "disable"):
        assert (await ben.sign_in("ben", NEW_PASSWORD)).status == 200
        await admin.send_form(f"/users/2/{action}")
        assert not await ben.is_signed_in()
    assert (await ben.sign_in("ben", NEW_PASSWORD)).status == 422


@pytest.mark.one_database
async def test_an_admin_cannot_leave_the_clinic_without_one(clinic, member):
    admin = member("admin")
    assert "another admin" in await admin.send_form("/users/1", name="Kim", role="clinician", teams=["1"])
    assert "another admin" in await admin.send_form("/users/1/disable")
    assert [(user.role, user.disabled_at) for user in rows(clinic, User)] == [("admin", None)]


async def test_the_audit_log_shows_who_saw_and_changed_what_but_stores_no_names(clinic, member, monkeypatch):
    monkeypatch.setattr("bot.dashboard.pages.audit.PAGE_SIZE", 2)
    clinic.do(enrol, "P-1", name="Ana Reyes")
    coordinator, admin = member(), member("admin")
    await coordinator.send_form("/patients/1/notes", text="Private words")
    await coordinator.open("/patients/1/summary")
    await admin.open("/")
    newest = await admin.open("/audit?patient=1")
    assert "Kim coordinator Opened a summary to print P-1" in newest and "Viewed a patient P-1" in newest
    assert "Kim coordinator Added a note P-1" in await admin.open(newest.all(r'rel="next" href="([^"]+)"')[0])
    assert "P-1" not in await admin.open(f"/audit?user={admin.user_id}")
    stored = str([(entry.actor, entry.action, entry.detail) for entry in rows(clinic, AuditEntry)])
    assert not any(word in stored for word in ("Kim", "coordinator", "Reyes", "P-1", "Private"))
