"""qidsbot alert ..."""

from typing import Annotated, Any

import typer
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from bot.care import fields
from bot.care.alerting import alert_text, alerts
from bot.cli.common import ACTOR, AsJson, open_clinic, print_json, print_rows
from bot.errors import Problem
from bot.safety.rules import OUTCOMES
from bot.store.tables import Alert, AlertEvent

commands = typer.Typer()
alert = typer.Typer(no_args_is_help=True)
commands.add_typer(alert, name="alert")

AlertId = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62, help="From `alert list`.")]
By = Annotated[str, typer.Option(help="The person who is taking it on.")]

IN_THE_TABLE = ("id", "patient", "kind", "urgent", "status", "raised_at", "acknowledged_by", "outcome")


@alert.command("list")
def list_alerts(as_json: AsJson = False) -> None:
    """List every alert, oldest first."""
    query = select(Alert).options(joinedload(Alert.patient), joinedload(Alert.team)).order_by(Alert.id)
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [describe(found) for found in work.session.scalars(query)]
    print_rows(rows if as_json else [{key: row[key] for key in IN_THE_TABLE} for row in rows], as_json, "No alerts.")


@alert.command()
def show(alert_id: AlertId, as_json: AsJson = False) -> None:
    """Show an alert's timeline."""
    with open_clinic() as clinic, clinic.reading() as work:
        found = _existing(work.session.get(Alert, alert_id), alert_id)
        timeline = [describe_event(event) for event in found.events]
        if as_json:
            print_json(describe(found) | {"timeline": timeline})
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


def _existing(found: Alert | None, alert_id: int) -> Alert:
    if found is None:
        raise Problem(f"There is no alert {alert_id}.")
    return found


def describe(found: Alert) -> dict[str, Any]:
    facts = ("kind", "answer", "urgent", "status", "level", "raised_at", "acknowledged_at", "acknowledged_by")
    who = {"id": found.id, "patient": found.patient and found.patient.reference, "team": found.team.name}
    return who | {name: getattr(found, name) for name in (*facts, "resolved_at", "outcome", "note")}


def describe_event(event: AlertEvent) -> dict[str, Any]:
    contact = event.contact and event.contact.name
    return {"at": event.at, "event": event.kind, "contact": contact, "channel": event.channel, "detail": event.detail}
