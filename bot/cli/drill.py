"""qidsbot drill."""

import time
from datetime import timedelta
from typing import Annotated

import typer

from bot import health
from bot.care.actions import teams as actions
from bot.cli import finding
from bot.cli.alerts import describe, describe_event
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, warn
from bot.errors import Problem
from bot.store.tables import Alert, AlertStatus, EventKind

commands = typer.Typer()

DRILL_STALLED = timedelta(seconds=15)


@commands.command()
def drill(
    team: Annotated[str | None, typer.Option(help="The care team. The default one, if not set.")] = None,
    wait: Annotated[
        int, typer.Option(min=1, max=86400, metavar="SECONDS", help="How long each level has.")
    ] = actions.DRILL_WAIT_SECONDS,
    as_json: AsJson = False,
) -> None:
    with open_clinic() as clinic:
        with clinic.reading() as work:
            if not health.service_is_running(work):
                raise Problem("A drill goes out through `qidsbot serve`, which is not running.")
        started = clinic.do(actions.drill, OPERATOR, finding.team_id(clinic, team), wait)
        if not started.is_new:
            warn("This team has a drill running already, so this follows that one.")
        shown = 0
        while True:
            with clinic.reading() as work:
                found = work.session.get_one(Alert, started.alert_id)
                timeline, result = [describe_event(event) for event in found.events], describe(found)
                stalled = (
                    found.incident.next_step_at is not None and work.now - found.incident.next_step_at > DRILL_STALLED
                )
            for event in timeline[shown:]:
                seconds = (event["at"] - found.raised_at).total_seconds()
                words = [
                    event["event"],
                    event["contact"],
                    event["channel"] and f"by {event['channel']}",
                    event["detail"],
                ]
                typer.echo(f"{seconds:6.1f} s  {' · '.join(filter(None, words))}", err=as_json)
            shown = len(timeline)
            if stalled or result["status"] != AlertStatus.OPEN or timeline[-1]["event"] == EventKind.NOWHERE:
                break
            time.sleep(0.25)
    if as_json:
        print_json(result | {"timeline": timeline})
    if stalled:
        raise Problem("The drill stopped climbing. Is `qidsbot serve` still running?")
    if not result["acknowledged_at"]:
        reached = any(event["event"] == EventKind.SENT for event in timeline)
        raise Problem("Nobody acknowledged the drill." if reached else "The drill reached nobody.")
