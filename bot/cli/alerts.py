"""qidsbot alert ..."""

from typing import Annotated, Any

import typer
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from bot.care import fields
from bot.care.actions import alerts as actions
from bot.care.actor import at_command_line
from bot.care.alerting import alert_text, responding, timeline
from bot.care.clinic import Clinic
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, print_rows, printable
from bot.errors import Problem
from bot.safety.rules import NOT_REACHED, OUTCOMES
from bot.store.tables import Alert, AlertEvent

commands = typer.Typer()
alert = typer.Typer(no_args_is_help=True)
commands.add_typer(alert, name="alert")

AlertId = Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62, help="From `alert list`.")]
By = Annotated[str, typer.Option(help="The person who is doing this.")]

IN_THE_TABLE = ("id", "patient", "kind", "urgent", "status", "raised_at", "acknowledged_by", "outcome")


@alert.command("list")
def list_alerts(as_json: AsJson = False) -> None:
    """List every alert, oldest first."""
    query = (
        select(Alert)
        .options(joinedload(Alert.patient), joinedload(Alert.team), joinedload(Alert.incident))
        .order_by(Alert.id)
    )
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [describe(found) for found in work.session.scalars(query)]
    print_rows(rows if as_json else [{key: row[key] for key in IN_THE_TABLE} for row in rows], as_json, "No alerts.")


@alert.command()
def show(alert_id: AlertId, as_json: AsJson = False) -> None:
    """Show an alert's timeline, with that of the patient's other alerts at the time."""
    with open_clinic() as clinic:
        clinic.do(actions.note_printed, OPERATOR, alert_id)
        with clinic.reading() as work:
            found = actions.find(work, OPERATOR, alert_id)
            shown = describe(found) | {
                "timeline": [describe_event(each) for each in timeline.for_people(found.incident)]
            }
    print_json(shown) if as_json else print_rows(shown["timeline"], False, "")


@alert.command()
def acknowledge(alert_id: AlertId, by: By) -> None:
    """Take an alert on, and any others of that patient's, which stops the escalation. Again, it answers a ring."""
    actor = at_command_line(fields.one_line(by, "by", "name"))
    with open_clinic() as clinic:
        taken = clinic.do(actions.acknowledge, actor, alert_id) or clinic.do(actions.mark_read, actor, alert_id, None)
        with clinic.reading() as work:
            found = actions.find(work, actor, alert_id)
            if not taken:
                raise Problem(f"Alert {alert_id} is already {found.status}.")
            call_back = alert_text.call_back(found.incident, work.settings.country)
        print(f"Acknowledged. {call_back or ''}".strip() + _news(clinic, alert_id))


@alert.command()
def resolve(
    alert_id: AlertId,
    by: By,
    outcome: Annotated[str, typer.Option(help=f"One of: {', '.join(OUTCOMES)}. not_reached keeps it open.")],
    note: Annotated[str, typer.Option(help="Stored encrypted.")] = "",
) -> None:
    """Record an alert's outcome. If there is news that no command has shown, it is shown instead."""
    actor = at_command_line(fields.one_line(by, "by", "name"))
    with open_clinic() as clinic:
        with clinic.reading() as work:
            seen = actions.printed_up_to(actions.find(work, actor, alert_id))
        try:
            if not clinic.do(actions.record_outcome, actor, alert_id, outcome, note, seen):
                raise Problem(f"Alert {alert_id} is already resolved.")
        except responding.NewsNotShown as refusal:
            raise Problem(f"{refusal}{_news(clinic, alert_id)}") from None
    print("Attempt logged. The alert stays open, and a retry falls due." if outcome == NOT_REACHED else "Resolved.")


@alert.command()
def card(alert_id: AlertId) -> None:
    """Show how to reach the patient, and what to know before the call."""
    with open_clinic() as clinic:
        found = clinic.do(actions.open_card, OPERATOR, alert_id)
    if found is None:
        raise Problem(f"Alert {alert_id} is a drill, so it has no call card.")
    print(printable("\n\n".join("\n".join([heading, *rows]) for heading, rows in found.as_text())))


@alert.command("note")
def add_note(alert_id: AlertId, text: str, by: By) -> None:
    """Add a private note, at any time."""
    with open_clinic() as clinic:
        clinic.do(actions.add_note, at_command_line(fields.one_line(by, "by", "name")), alert_id, text)
    print("The note is saved.")


@alert.command("hand-over")
def hand_over(
    alert_id: AlertId, to: Annotated[str, typer.Option(metavar="CONTACT", help="A name, or an id.")], by: By
) -> None:
    """Page a colleague to take an alert over. It climbs the ladder if they do not."""
    actor = at_command_line(fields.one_line(by, "by", "name"))
    with open_clinic() as clinic:
        with clinic.reading() as work:
            team = actions.find(work, actor, alert_id).team
            named = [each.id for each in team.contacts if to.strip().casefold() in (str(each.id), each.name.casefold())]
            if len(named) != 1:
                raise Problem(f"“{to}” is not one contact of {team.name}. Use an id from `qidsbot contact list`.")
        print(f"{clinic.do(actions.hand_over, actor, alert_id, named[0])} is being paged to take it over.")


def _news(clinic: Clinic, alert_id: int) -> str:
    clinic.do(actions.note_printed, OPERATOR, alert_id)
    with clinic.reading() as work:
        incident = actions.find(work, OPERATOR, alert_id).incident
        lines = alert_text.what_happened(work, incident) if timeline.news(incident) else []
    return "".join(f"\n  {printable(line)}" for line in lines)


def describe(found: Alert) -> dict[str, Any]:
    facts = ("kind", "answer", "urgent", "status", "raised_at", "acknowledged_at", "acknowledged_by")
    who = {"id": found.id, "patient": found.patient and found.patient.reference, "team": found.team.name}
    who |= {"incident": found.incident_id, "level": found.incident.level}
    return who | {name: getattr(found, name) for name in (*facts, "resolved_at", "outcome", "note")}


def describe_event(event: AlertEvent) -> dict[str, Any]:
    contact = event.contact and event.contact.name
    return {"at": event.at, "event": event.kind, "contact": contact, "channel": event.channel, "detail": event.detail}
