"""The entry point. `--help`, `--version` and `convert` pay for whatever is imported here."""

import os
import sys
from typing import Annotated

import typer

from bot.cli.commands import LazyGroup
from bot.errors import Problem

app = typer.Typer(
    help="Weekly depression check-ins by Telegram, web chat, text or paper, with alerts to the care team.",
    no_args_is_help=True,
    cls=LazyGroup,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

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
    except BrokenPipeError:
        # The reader, `head` say, has had enough. Python would complain again as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"Error: {error.strerror or type(error).__name__}{f': {error.filename}' if error.filename else ''}.")
    except Exception as error:
        if reason := _database_fault(error):
            sys.exit(f"Error: {reason}")
        raise


def _database_fault(error: Exception) -> str | None:
    from sqlalchemy.exc import DBAPIError

    from bot.store.columns import Unreadable
    from bot.store.database import cause

    if isinstance(error, DBAPIError):
        return f"The database failed: {cause(error)}"
    if isinstance(error, Unreadable):
        return "A stored value is damaged and cannot be decrypted. Restore the database from a backup."
    return None
