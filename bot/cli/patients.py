"""qidsbot patient ..."""

from collections.abc import Callable
from typing import Annotated

import typer
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from bot.care.alerting import escalation
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.monitoring import patients, prompts
from bot.care.record import notes
from bot.cli.common import ACTOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.store.tables import Patient

commands = typer.Typer()
patient = typer.Typer(help="Enrol and manage patients.", no_args_is_help=True)
commands.add_typer(patient, name="patient")

Reference = Annotated[str, typer.Argument(metavar="REF", help="The clinic's own code for the patient. Not a name.")]
Name = Annotated[str | None, typer.Option(help="Stored encrypted.")]
Phone = Annotated[str | None, typer.Option(help="The call-back number for whoever takes an alert.")]
TeamName = Annotated[str | None, typer.Option(help="The care team.")]
Zone = Annotated[str | None, typer.Option(help="Such as America/Chicago. If not set, the patient is asked.")]
Day = Annotated[str | None, typer.Option(help="mon to sun. If not set, the patient is asked.")]
Time = Annotated[str | None, typer.Option(help="Such as 09:00. If not set, the patient is asked.")]
Interval = Annotated[str | None, typer.Option(metavar="WEEKS", help="1, 2 or 4.")]
Form = Annotated[str | None, typer.Option(metavar="ID", help="qids-sr16, qids-sr16-phenx, ids-sr30 or qids-clinic.")]
Alternate = Annotated[str | None, typer.Option(metavar="ID", help="Another instrument, asked now and then.")]
AlternateEvery = Annotated[str | None, typer.Option(metavar="WEEKS", help="How often the alternate is asked.")]
Pgi = Annotated[bool | None, typer.Option("--pgi/--no-pgi", help="Ask about overall change after each follow-up.")]
Language = Annotated[str | None, typer.Option(help="Picks the wording pack, such as es.")]
Country = Annotated[str | None, typer.Option(help="Picks the crisis lines, such as GB.")]


@patient.command()
def add(
    context: typer.Context,
    reference: Reference,
    name: Name = None,
    phone: Phone = None,
    team: TeamName = None,
    timezone: Zone = None,
    day: Day = None,
    time: Time = None,
    interval: Interval = None,
    instrument: Form = None,
    alternate: Alternate = None,
    alternate_every: AlternateEvery = None,
    pgi: Pgi = None,
    language: Language = None,
    country: Country = None,
    as_json: AsJson = False,
) -> None:
    """Enrol a patient and print their link."""
    details = _details(context)
    patients.read_details(details)
    with open_clinic(for_links=True) as clinic, clinic.writing() as work:
        added = patients.add_patient(work, reference, details)
        work.audit(ACTOR, "enrolled a patient", added.id)
        result = _invite(work, added)
    _print_link(result, as_json)


@patient.command("set")
def change(
    context: typer.Context,
    reference: Reference,
    name: Name = None,
    phone: Phone = None,
    team: TeamName = None,
    timezone: Zone = None,
    day: Day = None,
    time: Time = None,
    interval: Interval = None,
    instrument: Form = None,
    alternate: Alternate = None,
    alternate_every: AlternateEvery = None,
    pgi: Pgi = None,
    language: Language = None,
    country: Country = None,
) -> None:
    """Change a patient's details. An empty value clears one."""

    def update(work: Work, found: Patient) -> None:
        patients.update_patient(work, found, _details(context))
        _warn_if_unreachable(work, found)

    _act(reference, "changed details", update)


@patient.command()
def invite(reference: Reference, as_json: AsJson = False) -> None:
    """Print a new link, for a new phone or when the first ran out."""
    with open_clinic(for_links=True) as clinic, clinic.writing() as work:
        found = patients.lock_by_reference(work, reference)
        work.audit(ACTOR, "made a new link", found.id)
        result = _invite(work, found)
    _print_link(result, as_json)


@patient.command("list")
def list_patients(as_json: AsJson = False) -> None:
    """List patients by reference."""
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [
            {
                "patient": found.reference,
                "status": found.status,
                "team": found.team.name,
                "instrument": found.instrument,
                "baseline_total": found.baseline_total,
                "last_total": found.recent_totals[-1] if found.recent_totals else None,
                "next_due_at": found.next_due_at,
            }
            for found in work.session.scalars(select(Patient).options(joinedload(Patient.team)).order_by(Patient.id))
        ]
    print_rows(rows, as_json, "No patients yet.")


@patient.command()
def prompt(reference: Reference) -> None:
    """Ask for a check-in now."""
    _act(reference, "sent a check-in", prompts.send_now)


@patient.command()
def pause(reference: Reference) -> None:
    """Stop prompting until resumed."""
    _act(reference, "paused check-ins", patients.pause)


@patient.command()
def resume(reference: Reference) -> None:
    """Start prompting again after a pause."""
    _act(reference, "resumed check-ins", patients.resume)


@patient.command()
def discharge(reference: Reference) -> None:
    """End the check-ins and keep the record."""
    _act(reference, "discharged a patient", patients.discharge)


@patient.command("reset-baseline")
def reset_baseline(
    reference: Reference,
    reason: Annotated[str, typer.Option(help="Such as the new treatment.")],
    from_latest: Annotated[bool, typer.Option("--from-latest", help="Use the last check-in, not the next.")] = False,
) -> None:
    """Measure change from a new starting point."""
    _act(
        reference,
        "reset the baseline",
        lambda work, found: notes.reset_baseline(work, found, reason, ACTOR, from_latest),
    )


@patient.command()
def erase(reference: Reference, yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False) -> None:
    """Delete everything about a patient, for good."""
    if not yes:
        typer.confirm(f"Erase {reference} and all of their answers? This cannot be undone.", abort=True, err=True)
    _act(reference, "erased a patient", patients.erase)


def _details(context: typer.Context) -> patients.Details:
    return {name: str(value) for name in patients.DETAILS if (value := context.params[name]) is not None}


def _act(reference: str, action: str, use_case: Callable[[Work, Patient], object]) -> None:
    def act(work: Work) -> None:
        found = patients.lock_by_reference(work, reference)
        work.audit(ACTOR, action, found.id)
        use_case(work, found)

    with open_clinic() as clinic:
        clinic.do(act)
    print(f"{reference}: {action}.")


def _warn_if_unreachable(work: Work, found: Patient) -> None:
    if not escalation.can_be_reached(found.team, work.now):
        warn(f"Nobody on {found.team.name} can be alerted yet. Run `qidsbot contact add`, and open its link.")


def _invite(work: Work, invited: Patient) -> dict[str, object]:
    invitation = invites.invite(work, invited)
    _warn_if_unreachable(work, invited)
    if not invited.phone:
        warn("There is no call-back number for this patient. Add one with --phone.")
    return {"patient": invited.reference, "link": invitation.link, "expires_at": invitation.expires_at}


def _print_link(result: dict[str, object], as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        print(f"Give {result['patient']} this link. It works once, until {result['expires_at']:%d %b %Y %H:%M} UTC.")
        print(result["link"])
