import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from tests.conftest import SECRET


@pytest.fixture
def run(database_url, monkeypatch):
    """Runs a command in this process, on the test's database. A Problem is raised, not printed."""
    monkeypatch.setenv("QIDSBOT_DATABASE_URL", database_url)
    monkeypatch.setenv("QIDSBOT_SECRET_KEY", SECRET)

    def run(*words, input=None):
        return CliRunner().invoke(app, [str(word) for word in words], input=input, catch_exceptions=False)

    return run
