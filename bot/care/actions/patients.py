"""Enrolling a patient, changing their details, and pausing, ending or erasing their care."""

from typing import NamedTuple

from bot.care.actor import ADMINS, EVERYONE, Actor
from bot.care.alerting import escalation, teams
from bot.care.clinic import Work
from bot.care.messaging import invites
from bot.care.monitoring import patients, prompts
from bot.errors import Problem
from bot.store.tables import Patient, Team


class Invited(NamedTuple):
    patient: Patient
    invitation: invites.Invitation
    team: Team
    reachable: bool
    """Whether anybody on their team can be alerted."""


class Changed(NamedTuple):
    patient: Patient
    moved: bool
    team: Team
    reachable: bool


def enrol(work: Work, actor: Actor, reference: str, details: patients.Details) -> Invited:
    check_may_enrol(work, actor, details.get("team"))
    if (taken := patients.find_patient(work, reference)) and not actor.is_on(taken.team_id):
        raise Problem(
            "Another team uses this reference. If it is the same person, ask that team or an admin to move them. "
            "If not, choose another.",
            "patient",
        )
    patient = patients.add_patient(work, reference, details)
    work.audit(actor.id, "enrolled a patient", patient.id)
    return _invite(work, patient)


def check_may_enrol(work: Work, actor: Actor, team_name: str | None) -> None:
    actor.require(EVERYONE)
    own = [team.name for team in teams.all_teams(work) if actor.is_on(team.id)]
    if actor.team_ids is not None and team_name not in own:
        raise Problem("Choose one of your own teams.", "team")


def invite(work: Work, actor: Actor, patient_id: int) -> Invited:
    patient = actor.patient(work, patient_id)
    work.audit(actor.id, "made a new link", patient.id)
    return _invite(work, patient)


def change_details(work: Work, actor: Actor, patient_id: int, details: patients.Details) -> Changed:
    patient = actor.patient(work, patient_id)
    work.audit(actor.id, "changed details", patient.id)
    had_zone, old_team = patient.consented_at and patient.timezone, patient.team
    patients.update_patient(work, patient, details)
    if had_zone and not patient.timezone:
        raise Problem("Someone who has joined needs a time zone, or they could be prompted at night.", "timezone")
    team = patient.team
    return Changed(patient, team is not old_team, team, escalation.can_be_reached(team, work.now))


def send_checkin(work: Work, actor: Actor, patient_id: int) -> None:
    prompts.send_now(work, actor.patient(work, patient_id))
    work.audit(actor.id, "sent a check-in", patient_id)


def pause(work: Work, actor: Actor, patient_id: int) -> None:
    patients.pause(work, actor.patient(work, patient_id))
    work.audit(actor.id, "paused check-ins", patient_id)


def resume(work: Work, actor: Actor, patient_id: int) -> None:
    patients.resume(work, actor.patient(work, patient_id))
    work.audit(actor.id, "resumed check-ins", patient_id)


def discharge(work: Work, actor: Actor, patient_id: int) -> None:
    patients.discharge(work, actor.patient(work, patient_id))
    work.audit(actor.id, "discharged a patient", patient_id)


def erase(work: Work, actor: Actor, patient_id: int, reference: str) -> None:
    """The reference shows that this is the patient who was meant."""
    patient = actor.patient(work, patient_id, ADMINS)
    if reference.strip() != patient.reference:
        raise Problem(f"To erase this patient, type their reference: {patient.reference}", "confirm")
    patients.erase(work, patient)
    work.audit(actor.id, "erased a patient", patient_id)


def _invite(work: Work, patient: Patient) -> Invited:
    team = patient.team
    return Invited(patient, invites.invite(work, patient), team, escalation.can_be_reached(team, work.now))
