import json
from datetime import time

import pytest
from sqlalchemy import select

from bot.care.alerting import teams
from bot.care.messaging import invites
from bot.care.monitoring import patients
from bot.errors import Problem
from bot.exchange.imports import batches
from bot.exchange.imports.roster import enrol_roster, read_roster
from bot.store.tables import Patient, PatientStatus


@pytest.fixture
def enrol(clinic, write):
    return lambda text, team_ids=None: enrol_roster(clinic, read_roster(write(text)), "tester", team_ids)


def holder(clinic, link):
    with clinic.reading() as work:
        invite = invites.find(work, link.partition("=")[2])
        return invite and work.session.get(Patient, invite.patient_id)


def references(clinic):
    with clinic.reading() as work:
        return work.session.scalars(select(Patient.reference).order_by(Patient.id)).all()


def test_each_patient_gets_their_details_and_a_link(clinic, enrol):
    first, second = enrol(
        "Clinic list\n\nPatient ID;Name;Time Zone;DAY;Time\n001017;Zoë;london;Sun;6:30 pm\n1017;;;;\n"
    )
    zoe = holder(clinic, first.link)
    assert (zoe.reference, zoe.name, zoe.timezone, zoe.day) == ("001017", "Zoë", "Europe/London", 6)
    assert (zoe.time_of_day, holder(clinic, second.link).reference) == (time(18, 30), "1017")


def test_someone_who_never_joined_is_invited_again_and_one_who_has_is_left_alone(clinic, enrol):
    old, _ = enrol("patient,name,day\nA,Ann,mon\nB,Bo,mon\n")
    with clinic.writing() as work:
        joined = patients.lock_by_reference(work, "B")
        joined.status, joined.consented_at = PatientStatus.ACTIVE, work.now
    again, left = enrol("patient,name,day\nA,,tue\nB,,tue\n")
    assert (holder(clinic, old.link), holder(clinic, again.link).name, holder(clinic, again.link).day) == (
        None,
        "Ann",
        1,
    )
    with clinic.reading() as work:
        assert (left.link, left.outcome, patients.find_patient(work, "B").day) == (None, "already joined", 0)


def test_a_late_fault_undoes_new_patients_details_and_links(clinic, enrol, monkeypatch):
    old, _ = enrol("patient,name,day\nA,Ann,mon\nB,,\n")
    monkeypatch.setattr(batches, "TURN_SECONDS", 0)
    with pytest.raises(Problem, match="Row 4, column alternate"):
        enrol("patient,name,day,alternate\nNew,,,\nA,Other,tue,\nB,,,qids-sr16\n")
    assert (references(clinic), holder(clinic, old.link).name, holder(clinic, old.link).day) == (["A", "B"], "Ann", 0)


def test_only_the_callers_teams(clinic, enrol):
    north = clinic.do(teams.add_team, "North").id
    enrol("patient\nA\n")
    with pytest.raises(Problem, match=r"(?s)Row 2.*outside your teams.*Row 3.*choices are: North"):
        enrol("patient,team\nA,North\nB,Care team\nC,North\n", [north])
    assert references(clinic) == ["A"]
    assert holder(clinic, enrol("patient\nB\n", [north])[0].link).team_id == north


def test_every_fault_is_named_at_once(write):
    with pytest.raises(Problem) as raised:
        read_roster(write("patient,Time zone,day\nA,Mars,\nB,,someday\nC,,\nC,,\n,,mon\n"))
    assert [line.partition(":")[0] for line in str(raised.value).splitlines()] == [
        "Row 2, column Time zone",
        "Row 3, column day",
        "Row 5, column patient",
        "Row 6, column patient",
    ]


@pytest.mark.one_database
def test_the_command(clinic, run, write):
    done = run("patient", "import", write("patient,shoe size\nA,5\n"), "--json")
    (row,) = json.loads(done.stdout)
    assert (row["patient"], row["link"].partition("=")[0]) == ("A", "https://t.me/test_bot?start")
    assert "not used: shoe size" in done.stderr
    assert "can be alerted yet" in done.stderr
