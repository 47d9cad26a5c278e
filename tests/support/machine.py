"""Keeps what a machine happens to have out of the tests."""

import os
import re
import shutil
import time

import pytest

PINNED = {"TZ": "UTC", "PYTHONTZPATH": "", "LC_ALL": "C.UTF-8", "PYTHONUTF8": "1", "COLUMNS": "80", "LINES": "25"}
PINNED |= {"TERM": "xterm", "no_proxy": "*"}
# Settings, proxies, and whatever makes rich or typer take a pipe for a terminal.
UNSET = r"QIDSBOT_.*|.*_PROXY|.*COLORS?|COLORTERM|TTY_.*|TERMINAL_WIDTH|GITHUB_ACTIONS|LANGUAGE|PYTHONIOENCODING"


def pin_environment():
    """Workers, commands and browsers inherit it."""
    for name in [name for name in os.environ if re.fullmatch(UNSET, name, re.IGNORECASE)]:
        del os.environ[name]
    os.environ.update(PINNED)
    os.umask(0o022)
    time.tzset()


def missing(what):
    """`.ci/run` installs everything, so there nothing may be skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed.")


def require(program):
    if not shutil.which(program):
        missing(program)
