"""The entry point. Each module here adds its own commands, and imports what is slow only when one runs."""

import os
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer
from sqlalchemy.exc import DBAPIError

from bot.errors import Problem
from bot.store.columns import Unreadable
from bot.store.database import cause

MODULES = ("running", "patients", "teams", "alerts", "users", "files", "report", "wording", "operations")

app = typer.Typer(
    help="Weekly depression check-ins over Telegram, with alerts to the care team.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in MODULES:
    app.add_typer(import_module(f"bot.cli.{module}").commands)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"qidsbot {version('qidsbot')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app(prog_name="qidsbot")
    except Problem as problem:
        sys.exit(f"Error: {problem}")
    except DBAPIError as error:
        sys.exit(f"Error: The database failed: {cause(error)}")
    except Unreadable:
        sys.exit("Error: A stored value is damaged and cannot be decrypted. Restore the database from a backup.")
    except BrokenPipeError:
        # The reader, `head` say, has had enough. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"Error: {error.strerror or type(error).__name__}{f': {error.filename}' if error.filename else ''}.")
