"""qidsbot alert ... and qidsbot drill."""

import time
from datetime import timedelta
from typing import Annotated, Any

import typer
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from bot import health
from bot.care import fields
from bot.care.alerting import alert_text, alerts, teams
from bot.cli.common import ACTOR, AsJson, open_clinic, print_json, print_rows
from bot.errors import Problem
from bot.safety.rules import OUTCOMES
from bot.store.tables import Alert, AlertEvent, AlertStatus, EventKind

commands = typer.Typer()
alert = typer.Typer(help="See and act on alerts.", no_args_is_help=True)
commands.add_typer(alert, name="alert")

AlertId = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62, help="From `alert list`.")]
By = Annotated[str, typer.Option(help="The person who is taking it on.")]

DRILL_STALLED = timedelta(seconds=15)
IN_THE_TABLE = ("id", "patient", "kind", "urgent", "status", "raised_at", "acknowledged_by", "outcome")


@alert.command("list")
def list_alerts(as_json: AsJson = False) -> None:
    """List every alert, oldest first."""
    query = select(Alert).options(joinedload(Alert.patient), joinedload(Alert.team)).order_by(Alert.id)
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [_describe(found) for found in work.session.scalars(query)]
    print_rows(rows if as_json else [{key: row[key] for key in IN_THE_TABLE} for row in rows], as_json, "No alerts.")


@alert.command()
def show(alert_id: AlertId, as_json: AsJson = False) -> None:
    """Show an alert's timeline."""
    with open_clinic() as clinic, clinic.reading() as work:
        found = _existing(work.session.get(Alert, alert_id), alert_id)
        timeline = [_describe_event(event) for event in found.events]
        if as_json:
            print_json(_describe(found) | {"timeline": timeline})
        else:
            print_rows(timeline, False, "")


@alert.command()
def acknowledge(alert_id: AlertId, by: By) -> None:
    """Take an alert on, which stops its escalation."""
    with open_clinic() as clinic, clinic.writing() as work:
        found = _existing(alerts.lock_alert(work, alert_id), alert_id)
        if not alerts.acknowledge(work, found, fields.one_line(by, "by", "name")):
            raise Problem(f"Alert {alert_id} is already {found.status}.")
        work.audit(ACTOR, "acknowledged an alert", found.patient_id, f"alert {alert_id}")
        call_back = alert_text.call_back(found)
    print(f"Acknowledged. {call_back or ''}".strip())


@alert.command()
def resolve(
    alert_id: AlertId,
    by: By,
    outcome: Annotated[str, typer.Option(help=f"One of: {', '.join(OUTCOMES)}.")],
    note: Annotated[str, typer.Option(help="Stored encrypted.")] = "",
) -> None:
    """Record an alert's outcome."""
    with open_clinic() as clinic, clinic.writing() as work:
        found = _existing(alerts.lock_alert(work, alert_id), alert_id)
        if not alerts.resolve(work, found, fields.one_line(by, "by", "name"), outcome, note):
            raise Problem(f"Alert {alert_id} is already resolved.")
        work.audit(ACTOR, "resolved an alert", found.patient_id, f"alert {alert_id}")
    print("Resolved.")


@commands.command()
def drill(
    team: Annotated[str | None, typer.Option(help="The care team. The default one, if not set.")] = None,
    wait: Annotated[int, typer.Option(min=1, max=86400, metavar="SECONDS", help="How long each level has.")] = 60,
    as_json: AsJson = False,
) -> None:
    """Send a labelled test alert up the real ladder, and report who got it and when. Fails if nobody takes it."""
    with open_clinic() as clinic:
        with clinic.writing() as work:
            if not health.service_is_running(work):
                raise Problem("A drill goes out through `qidsbot serve`, which is not running.")
            started = alerts.start_drill(work, teams.find_team(work, team), wait)
            work.audit(ACTOR, "ran a drill", detail=f"alert {started.id}")
        shown = 0
        while True:
            with clinic.reading() as work:
                found = work.session.get_one(Alert, started.id)
                timeline, result = [_describe_event(event) for event in found.events], _describe(found)
                stalled = found.next_step_at is not None and work.now - found.next_step_at > DRILL_STALLED
            for event in timeline[shown:]:
                seconds = (event["at"] - started.raised_at).total_seconds()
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


def _existing(found: Alert | None, alert_id: int) -> Alert:
    if found is None:
        raise Problem(f"There is no alert {alert_id}.")
    return found


def _describe(found: Alert) -> dict[str, Any]:
    facts = ("kind", "answer", "urgent", "status", "level", "raised_at", "acknowledged_at", "acknowledged_by")
    who = {"id": found.id, "patient": found.patient and found.patient.reference, "team": found.team.name}
    return who | {name: getattr(found, name) for name in (*facts, "resolved_at", "outcome", "note")}


def _describe_event(event: AlertEvent) -> dict[str, Any]:
    contact = event.contact and event.contact.name
    return {"at": event.at, "event": event.kind, "contact": contact, "channel": event.channel, "detail": event.detail}
