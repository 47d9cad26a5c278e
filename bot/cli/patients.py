"""qidsbot patient ..."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated

import typer
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from bot.care import fields
from bot.care.actions import patients as actions
from bot.care.actions import record, replies
from bot.care.actor import Actor, at_command_line
from bot.care.alerting import call_card, escalation, teams
from bot.care.clinic import Clinic, Work
from bot.care.monitoring import patients
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.cli.files import Encoding, File, PatientColumn, SheetName
from bot.errors import Problem
from bot.store.tables import Patient, Team, Way

commands = typer.Typer()
patient = typer.Typer(no_args_is_help=True)
commands.add_typer(patient, name="patient")

Reference = Annotated[str, typer.Argument(metavar="REF", help="The clinic's own code for the patient. Not a name.")]
Name = Annotated[str | None, typer.Option(help="Stored encrypted.")]
Phone = Annotated[str | None, typer.Option(help="The call-back number for whoever takes an alert, and for texts.")]
Channel = Annotated[str | None, typer.Option(help="telegram, web, sms or paper. The first, or web if it is off.")]
Email = Annotated[str | None, typer.Option(help="Where a web patient's links are sent.")]
Born = Annotated[str | None, typer.Option("--date-of-birth", "--dob", metavar="DATE", help="Such as 1980-12-31.")]
Address = Annotated[str | None, typer.Option(help="Where emergency services would go.")]
SecondPhone = Annotated[str | None, typer.Option(help="Another number of theirs.")]
Emergency = Annotated[str | None, typer.Option(help="A name, and who they are to the patient.")]
EmergencyPhone = Annotated[str | None, typer.Option(help="The emergency contact's number.")]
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
    date_of_birth: Born = None,
    address: Address = None,
    second_phone: SecondPhone = None,
    emergency_contact: Emergency = None,
    emergency_phone: EmergencyPhone = None,
    as_json: AsJson = False,
    channel: Channel = None,
    email: Email = None,
) -> None:
    """Enrol a patient and print their link."""
    details = _details(context)
    with open_clinic(for_links=patients.read_details(details).get("channel") in (None, "", Way.TELEGRAM)) as clinic:
        invited = clinic.do(actions.enrol, OPERATOR, reference, details)
        _warn_of_numbers(clinic, invited.patient)
    _print_link(invited, as_json)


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
    date_of_birth: Born = None,
    address: Address = None,
    second_phone: SecondPhone = None,
    emergency_contact: Emergency = None,
    emergency_phone: EmergencyPhone = None,
    channel: Channel = None,
    email: Email = None,
    as_json: AsJson = False,
) -> None:
    """Change a patient's details, or move them to another channel. An empty value clears a detail."""
    with open_clinic(for_links=(channel or "").strip().lower() == Way.TELEGRAM) as clinic:
        changed = clinic.do(actions.change_details, OPERATOR, _find(clinic, reference).id, _details(context))
        _warn_of_numbers(clinic, changed.patient)
    if changed.invited:
        _print_link(changed.invited, as_json)
        return
    if not changed.reachable:
        _warn_unreachable(changed.team)
    print_json({"patient": changed.patient.reference}) if as_json else print(f"{reference}: changed details.")


@patient.command()
def invite(reference: Reference, as_json: AsJson = False) -> None:
    """Print a new link, for a new phone or when the first ran out."""
    with open_clinic(for_links=True) as clinic:
        _print_link(clinic.do(actions.invite, OPERATOR, _find(clinic, reference).id), as_json)


@patient.command()
def revoke(reference: Reference) -> None:
    """End every link that they have been given, and every open web chat."""
    _act(reference, "revoked links", actions.revoke_links)


@patient.command()
def tablet(reference: Reference, as_json: AsJson = False) -> None:
    """Print a link to one check-in on a device of the clinic's."""
    with open_clinic() as clinic:
        invitation = clinic.do(actions.open_on_tablet, OPERATOR, _find(clinic, reference).id)
    if as_json:
        print_json({"patient": reference, "link": invitation.link, "expires_at": invitation.expires_at})
    else:
        print(f"Open this on the tablet. It works once, until {invitation.expires_at:%H:%M} UTC.\n{invitation.link}")


@patient.command("list")
def list_patients(as_json: AsJson = False) -> None:
    """List patients by reference."""
    with open_clinic() as clinic, clinic.reading() as work:
        rows = [
            {
                "patient": found.reference,
                "status": found.status,
                "team": found.team.name,
                "channel": found.channel,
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
    _act(reference, "sent a check-in", actions.send_checkin)


@patient.command()
def message(
    reference: Reference, text: str, by: Annotated[str, typer.Option(help="Who it is from. The patient sees this.")]
) -> None:
    """Write to a patient."""
    actor = at_command_line(fields.one_line(by, "by", "name"))
    with open_clinic() as clinic:
        clinic.do(replies.write, actor, found := _find(clinic, reference).id, text)
        with clinic.reading() as work:
            if doubt := replies.doubt_about(work.session.get_one(Patient, found)):
                warn(doubt)
    print(f"{reference}: the message is on its way.")


@patient.command()
def pause(reference: Reference) -> None:
    """Stop prompting until resumed."""
    _act(reference, "paused check-ins", actions.pause)


@patient.command()
def resume(reference: Reference) -> None:
    """Start prompting again after a pause."""
    _act(reference, "resumed check-ins", actions.resume)


@patient.command()
def discharge(reference: Reference) -> None:
    """End the check-ins and keep the record."""
    _act(reference, "discharged a patient", actions.discharge)


@patient.command("reset-baseline")
def reset_baseline(
    reference: Reference,
    reason: Annotated[str, typer.Option(help="Such as the new treatment.")],
    from_latest: Annotated[bool, typer.Option("--from-latest", help="Use the last check-in, not the next.")] = False,
) -> None:
    """Measure change from a new starting point."""
    with open_clinic() as clinic:
        clinic.do(record.reset_baseline, OPERATOR, _find(clinic, reference).id, reason, from_latest)
    print(f"{reference}: reset the baseline.")


@patient.command()
def erase(reference: Reference, yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False) -> None:
    """Delete everything about a patient, for good."""
    if not yes:
        typer.confirm(f"Erase {reference} and all of their answers? This cannot be undone.", abort=True, err=True)
    with open_clinic() as clinic:
        found = _find(clinic, reference)
        clinic.do(actions.erase, OPERATOR, found.id, found.reference)
    print(f"{reference}: erased a patient.")


@patient.command("import")
def import_patients(
    file: File,
    patient_column: PatientColumn = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    as_json: AsJson = False,
) -> None:
    """Enrol a list of patients and print their links.

    The columns are patient and, optionally, any option of `patient add`.
    """
    from bot.exchange.imports.roster import enrol_roster, read_roster

    rows = read_roster(file, warn, encoding, sheet, patient_column)
    with open_clinic(for_links=True) as clinic:
        enrolled = enrol_roster(clinic, rows, OPERATOR.id, None, warn)
        with clinic.reading() as work:
            for name in dict.fromkeys(row.details.get("team") for row in rows):
                if not escalation.can_be_reached(team := teams.find_team(work, name), work.now):
                    _warn_unreachable(team)
    if left := sum(each.link is None for each in enrolled):
        warn(
            f"Left as they were, having joined or been discharged: {left:,}. To change one, use `qidsbot patient set`."
        )
    print_rows([asdict(each) for each in enrolled], as_json, "")


def _details(context: typer.Context) -> patients.Details:
    return {name: str(value) for name in patients.DETAILS if (value := context.params[name]) is not None}


def _find(clinic: Clinic, reference: str) -> Patient:
    with clinic.reading() as work:
        if found := patients.find_patient(work, reference):
            return found
    raise Problem(f"There is no patient “{reference}”.")


def _act(reference: str, said: str, action: Callable[[Work, Actor, int], None]) -> None:
    with open_clinic() as clinic:
        clinic.do(action, OPERATOR, _find(clinic, reference).id)
    print(f"{reference}: {said}.")


def _warn_of_numbers(clinic: Clinic, found: Patient) -> None:
    for number in call_card.numbers(clinic.settings, found):
        if number.doubt:
            warn(number.doubt)


def _warn_unreachable(team: Team) -> None:
    warn(f"Nobody on {team.name} can be alerted yet. Run `qidsbot contact add`, with an address or to get a link.")


def _print_link(invited: actions.Invited, as_json: bool) -> None:
    found, link, expires_at = invited.patient, invited.invitation.link or None, invited.invitation.expires_at
    if not invited.reachable:
        _warn_unreachable(invited.team)
    if not found.phone:
        warn("There is no call-back number for this patient. Add one with --phone.")
    if invited.warning:
        warn(invited.warning)
    if as_json:
        row = {"patient": found.reference, "link": link, "expires_at": link and expires_at}
        print_json(row | {"channel": found.channel, "sent_to": invited.sent_to})
        return
    if invited.sent_to:
        print(f"The invitation is on its way to {invited.sent_to}.")
    if link:
        lead, once = "You can also give" if invited.sent_to else "Give", " once," * (found.channel == Way.TELEGRAM)
        print(f"{lead} {found.reference} this link. It works{once} until {expires_at:%d %b %Y %H:%M} UTC.\n{link}")
    elif found.channel == Way.PAPER:
        print(f"{found.reference} answers on paper or by phone. They are on the worklist whenever a form is due.")
