import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from bot.errors import Problem
from tests.conftest import SECRET


class InProcess:
    """Runs `qidsbot` in this process, under the settings in the environment."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch

    def set(self, **settings):
        """None unsets."""
        for name, value in settings.items():
            self._monkeypatch.setenv(f"QIDSBOT_{name.upper()}", "" if value is None else str(value))

    def run(self, *words, input=""):
        result = CliRunner().invoke(app, [str(word) for word in words], input=input)
        if result.exception and not isinstance(result.exception, Problem):
            raise result.exception
        return result

    def __call__(self, *words, **options):
        result = self.run(*words, **options)
        assert result.exit_code == 0, result.exception
        return result

    def fails(self, *words, **options):
        result = self.run(*words, **options)
        assert result.exit_code != 0, result.output
        return str(result.exception)


@pytest.fixture
def bare_cli(monkeypatch):
    """With an empty data folder, and no key."""
    return InProcess(monkeypatch)


@pytest.fixture
def cli(bare_cli, database_url):
    """On the same database as `clinic` and `story`."""
    bare_cli.set(database_url=database_url, secret_key=SECRET, bot_username="test_bot")
    return bare_cli
