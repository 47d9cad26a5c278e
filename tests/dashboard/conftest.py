import pytest

from bot.access import accounts, passwords, sessions
from bot.care.alerting import teams
from bot.dashboard.app import create_app
from tests.dashboard.support import PASSWORD, Browser


@pytest.fixture(scope="session")
def password_hash():
    return passwords.hash_password(PASSWORD)


@pytest.fixture
def app(clinic, heavy_work):
    return create_app(clinic, heavy_work)


@pytest.fixture
def visitor(app):
    return Browser(app)


@pytest.fixture
def member(app, clinic, password_hash):
    """Makes an account, unless there is one by that name, and returns a browser that is signed in to it."""

    def member(role="coordinator", on=(None,), username=None):
        with clinic.writing() as work:
            name, theirs = username or role, [teams.find_team(work, team) for team in on]
            user = accounts.find_user(work, name)
            user = user or accounts.add_user(work, name, f"Kim {name}", role, theirs, password_hash)
            token = sessions.start(work, user, "A browser")
        browser = Browser(app)
        browser.cookies.set("qidsbot_session", token, "dashboard.test")
        browser.csrf, browser.user_id = clinic.database.keys.sign("csrf", token), user.id
        return browser

    return member
