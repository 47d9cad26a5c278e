"""Rows that a command names."""

from typing import Annotated

import typer
from sqlalchemy import select
from sqlalchemy.orm import joinedload

from bot.access import accounts
from bot.care.alerting import teams
from bot.care.clinic import Clinic
from bot.care.monitoring import patients
from bot.errors import Problem
from bot.store.tables import Contact, Patient, User

Reference = Annotated[str, typer.Argument(metavar="REF", help="The clinic's own code for the patient. Not a name.")]
Who = Annotated[str, typer.Argument(metavar="CONTACT", help="A name, or an id from `contact list`.")]
HandTo = Annotated[
    str | None,
    typer.Option(metavar="CONTACT", help="Who is asked to take over their alerts. The ladder, if not set."),
]


def team_id(clinic: Clinic, name: str | None) -> int:
    with clinic.reading() as work:
        return teams.find_team(work, name).id


def patient(clinic: Clinic, reference: str) -> Patient:
    with clinic.reading() as work:
        if found := patients.find_patient(work, reference):
            return found
    raise Problem(f"There is no patient “{reference}”.")


def contact(clinic: Clinic, who: str, beside: Contact | None = None) -> Contact:
    """Of several with that name, the one on the same team as `beside`."""
    with clinic.reading() as work:
        everyone = work.session.scalars(
            select(Contact).where(Contact.removed_at.is_(None)).options(joinedload(Contact.team))
        ).all()
    matches = [found for found in everyone if str(found.id) == who]
    matches = matches or [found for found in everyone if found.name.casefold() == who.strip().casefold()]
    matches = [found for found in matches if beside and found.team_id == beside.team_id] or matches
    if len(matches) != 1:
        trouble = "There is more than one contact" if matches else "There is no contact"
        raise Problem(f"{trouble} “{who}”. Use an id from `qidsbot contact list`.")
    return matches[0]


def user(clinic: Clinic, username: str) -> User:
    with clinic.reading() as work:
        if found := accounts.find_user(work, username):
            return found
    raise Problem(f"There is no account “{username}”. See `qidsbot user list`.")
