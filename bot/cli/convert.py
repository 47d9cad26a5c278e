"""qidsbot convert. It needs no database, so imports nothing that does."""

from typing import Annotated

import typer

from bot.cli.as_json import AsJson, print_json
from bot.instruments import DEFAULT_INSTRUMENT, conversion

commands = typer.Typer()


# Unknown options are let through so that a total of -1 gets its reason, not "no such option".
@commands.command(context_settings={"ignore_unknown_options": True})
def convert(
    total: int,
    source: Annotated[str, typer.Option("--from", metavar="ID", help="The form it is from.")] = DEFAULT_INSTRUMENT,
    to: Annotated[str | None, typer.Option(metavar="SCALE", help="Only this one, such as hamd17.")] = None,
    as_json: AsJson = False,
) -> None:
    estimates = conversion.convert(total, source)
    if to is not None:
        target = to.strip().lower().replace("ham-d", "hamd")
        if target not in estimates:
            raise conversion.why_not(source, target)
        estimates = {target: estimates[target]}
    if as_json:
        print_json(estimates)
        return
    for scale, estimate in estimates.items():
        print(f"{conversion.SCALE_NAMES[scale]:10}{conversion.describe(estimate)}")
    print(f"Estimates from {conversion.table_for(source).source}. They do not replace a rating.")
