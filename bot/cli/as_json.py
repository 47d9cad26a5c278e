"""The --json option, and what it prints."""

import json
from datetime import datetime
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON only.")]


def print_json(value: object) -> None:
    def plain(item: object) -> str:
        return item.isoformat(timespec="seconds") if isinstance(item, datetime) else str(item)

    print(json.dumps(value, indent=2, default=plain))
