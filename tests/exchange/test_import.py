import json
import pickle
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest
from sqlalchemy import func, select

from bot.background import Background
from bot.care.actions import patients as actions
from bot.care.actor import at_command_line
from bot.care.alerting import teams
from bot.care.monitoring import checkins, patients
from bot.errors import Problem
from bot.exchange.imports import batches
from bot.exchange.imports import checkins as importing
from bot.exchange.imports.checkins import Options, clear_abandoned, import_in_worker
from bot.exchange.reading import limits
from bot.outcomes.flags import Flag
from bot.store.tables import Alert, AuditEntry, CheckIn, Import, Note, Outgoing, Patient, Prompt

HEADER = "patient,date," + ",".join(f"qids{number}" for number in range(1, 17)) + "\n"


def form(patient, day, answer):
    return f"{patient},{day}," + ",".join(["0", *[str(answer)] * 15]) + "\n"


FILE = HEADER + form("A", "2024-01-15", 1) + form("B", "2024-01-02", 3) + form("A", "2024-01-01", 2)


def count(clinic, *tables):
    with clinic.reading() as work:
        return [work.session.scalar(select(func.count()).select_from(table)) for table in tables]


@pytest.fixture
def one_job_a_turn(monkeypatch):
    monkeypatch.setattr(batches, "TURN_SECONDS", 0)
    monkeypatch.setattr(batches, "_READ_AHEAD", 1)


@pytest.fixture
def fail_at(monkeypatch, one_job_a_turn):
    def fail_at(reference, error):
        write = importing._Writer.write

        def failing(self, work, step):
            if step.reference == reference:
                raise error
            write(self, work, step)

        monkeypatch.setattr(importing._Writer, "write", failing)

    return fail_at


def test_old_risk_answers_are_listed_and_page_nobody(clinic, load):
    result = load(FILE)
    assert (result.added, result.new_patients) == (3, 2)
    assert [(risk.patient, risk.answer, risk.row) for risk in result.risk_answers] == [("B", 3, 3), ("A", 2, 4)]
    assert count(clinic, Alert, Outgoing, Prompt) == [0, 0, 0]
    with clinic.reading() as work:
        a, b = work.session.scalars(select(Patient).order_by(Patient.reference))
        assert (a.recent_totals, a.baseline_total, a.next_due_at) == ([18, 9], 18, None)
        assert Flag.RISK_ANSWER in Flag(b.flags)
        assert work.session.scalar(select(AuditEntry.action)) == "imported check-ins"


@pytest.mark.settings(telegram_mode="off")
def test_with_no_telegram_an_imported_patient_can_be_invited_to_the_web(clinic, load):
    load(FILE)
    assert "/chat/open/" in clinic.do(actions.invite, at_command_line(), 1).invitation.link


def test_a_dry_run_says_the_same_and_stores_nothing(clinic, load):
    preview = load(FILE, dry_run=True)
    assert count(clinic, Patient, CheckIn, Import) == [0, 0, 0]
    assert [row["total"] for row in preview.sample] == [9, 27, 18]
    assert vars(load(FILE)) == vars(preview) | {"dry_run": False}


def test_repeating_changes_nothing_and_a_longer_file_adds_the_rest(load, rows):
    load(FILE)
    before = rows()
    assert (load(FILE, timezone="America/Chicago").already_there, rows()) == (3, before)
    longer = load(FILE.replace(form("B", "2024-01-02", 3), form("B", "2024-01-02", 2)) + form("A", "2024-01-16", 1) * 2)
    assert (longer.added, longer.already_there, longer.different, longer.repeated) == (1, 2, 1, 1)
    assert [row["total"] for row in rows()] == ["18", "27", "9", "9"]


def test_importing_again_with_a_rule_for_blanks_gives_the_totals(load, rows):
    partial = "patient,date,qids1,qids5\nA,2024-01-01,1,2\n"
    assert load(partial).without_total == 1
    assert [(row["status"], row["total"]) for row in rows()] == [("expired", "")]
    assert load(partial, missing="zero").given_total == 1
    assert [(row["status"], row["total"], row["filled"]) for row in rows()] == [("complete", "3", "zero")]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("content", "message", "options", "days"),
    [
        ("id,date,total\nA,01/02/2024,5\n", "Row 2, column date: .* --date-order", {"date_order": "dmy"}, ["02-01"]),
        ("id,total\nA,5\n", "--date", {"date": "2024-03-04"}, ["03-04"]),
        ("id,week,total\nA,0,9\nA,2,5\n", "--date", {"date": "2024-03-04"}, ["03-04", "03-18"]),
        ("id,seen,total\nA,4 Mar 2024,5\n", "--date-column", {"date_column": "Seen"}, ["03-04"]),
        ("who,date,total\nA,4 Mar 2024,5\n", "--patient-column", {"patient_column": "who"}, ["03-04"]),
        ("id,date,qids_t1,qids_t2\nA,2024-03-04,9,5\n", "--wave-days", {"wave_days": "7"}, ["03-04", "03-11"]),
    ],
)
def test_a_missing_date_or_patient_names_its_option(load, rows, content, message, options, days):
    with pytest.raises(Problem, match=message):
        load(content)
    load(content, **options)
    assert [row["completed_at"][5:10] for row in rows()] == days


@pytest.mark.one_database
def test_a_later_row_settles_day_or_month(load, rows):
    load("id,date,total\nA,01/02/2024,5\nA,01/25/2024,5\n")
    assert [row["completed_at"][:10] for row in rows()] == ["2024-01-02", "2024-01-25"]


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("last", "message"),
    [
        (form("C", "2024-01-01", 7), "7 is not an answer"),
        (form("C", "2030-01-01", 1), "in the future"),
        (form("C", "2024-02-30", 1), "not a date"),
        (form("C", "", 1), "no date"),
        (form("NA", "2024-01-01", 1), "reference is blank"),
    ],
)
def test_one_bad_row_stores_nothing(clinic, load, last, message):
    with pytest.raises(Problem, match=f"Row 5.*{message}"):
        load(FILE + last)
    assert count(clinic, Patient, CheckIn, Import) == [0, 0, 0]


@pytest.mark.one_database
def test_a_form_dated_today_is_not_put_in_the_future(clock, load, rows):
    clock.move_to(datetime(2027, 1, 5, 8, tzinfo=UTC))
    today = HEADER + form("A", "2027-01-05", 1)
    assert (load(today).added, load(today).added) == (1, 0)
    assert rows()[0]["completed_at"].startswith("2027-01-05T08:00")


@pytest.mark.one_database
def test_a_long_history_is_written_in_steps_up_to_a_limit(load, rows, monkeypatch):
    long = "id,date,total\n" + "".join(f"A,{40000 + day},{day % 28}\n" for day in range(250))
    stages = []
    load(long, progress=lambda *report: stages.append(report))
    assert [int(row["total"]) for row in rows()] == [day % 28 for day in range(250)]
    assert [stage for stage, done, total in stages if done == total == 250] == ["Checking", "Comparing", "Storing"]
    monkeypatch.setattr(limits, "CHECKINS_PER_PATIENT", 249)
    with pytest.raises(Problem, match="more than 249 check-ins"):
        load(long)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_failure_half_way_is_undone(clinic, load, exported, fail_at, error):
    load(HEADER + form("A", "2024-02-01", 1))
    ours = "patient,instrument,status,started_at,completed_at,total,baseline_reset_at\n" + "".join(
        f"{patient},qids-sr16,complete,2023-01-01,2023-01-01,20,2023-06-01\n" for patient in "ABC"
    )
    before = exported()
    fail_at("C", error)
    with pytest.raises(error):
        load(ours)
    assert (exported(), count(clinic, Patient, CheckIn, Note, Import)) == (before, [1, 1, 0, 1])
    with clinic.reading() as work:
        assert patients.find_patient(work, "A").recent_totals == [9]


@pytest.mark.parametrize("cleared_by", ["the service", "the next import"])
def test_what_a_killed_import_left_is_cleared(clinic, load, rows, fail_at, monkeypatch, cleared_by):
    with monkeypatch.context() as killed:
        killed.setattr(batches, "_undo", lambda *_: None)
        fail_at("C", SystemExit)
        with pytest.raises(SystemExit):
            load(FILE + form("C", "2024-01-01", 1))
    assert (count(clinic, Patient, CheckIn), rows()) == ([2, 3], [])
    with clinic.writing() as work:
        checkins.enter_form(work, patients.lock_by_reference(work, "B"), "qids-sr16", {"1": 1}, "Dr Invented")
    if cleared_by == "the service":
        assert (clear_abandoned(clinic), clear_abandoned(clinic)) == (1, 0)
    else:
        load(HEADER)
    assert count(clinic, Patient, CheckIn, Import) == [1, 1, 0]
    assert [(row["patient"], row["source"]) for row in rows()] == [("B", "paper")]


@pytest.mark.both_databases
def test_a_running_import_is_left_alone_and_holds_no_lock_between_turns(clinic, load, one_job_a_turn, monkeypatch):
    seen, steps = [], importing._reporting_steps

    def watching(*arguments):
        for step in steps(*arguments):
            yield step
            if clinic.database.file:
                with closing(sqlite3.connect(clinic.database.file, timeout=0)) as other:
                    other.execute("BEGIN IMMEDIATE")
            with pytest.raises(Problem, match="Another import is running"):
                load(FILE)
            seen.append((clear_abandoned(clinic), *count(clinic, CheckIn)))

    monkeypatch.setattr(importing, "_reporting_steps", watching)
    load(FILE)
    assert seen == [(0, 2), (0, 3)]


def test_a_user_reaches_only_their_teams(clinic, load, rows):
    north = clinic.do(teams.add_team, "North").id
    load(HEADER + form("B", "2023-01-01", 1))
    with pytest.raises(Problem, match="Row 3: The reference B is in use outside your teams"):
        load(FILE, team_ids=[north], dry_run=True)
    with pytest.raises(Problem, match="not a team that you can add"):
        load(FILE, team_ids=[north], team="Care team")
    load(HEADER + form("A", "2024-01-01", 1), team_ids=[north])
    assert [(row["patient"], row["team"]) for row in rows()] == [("B", "Care team"), ("A", "North")]


@pytest.mark.one_database
def test_it_runs_in_a_worker_process(clinic, write):
    with closing(Background()) as worker:
        result = worker.submit(import_in_worker, clinic.settings, write(FILE), Options(), "tester", [1]).result()
        refusal = worker.submit(import_in_worker, clinic.settings, write(FILE), Options(coding="5"), "tester")
        assert refusal.exception().field == "coding"
    assert (pickle.loads(pickle.dumps(result)).added, count(clinic, CheckIn)) == (3, [3])


@pytest.mark.one_database
def test_the_command(run, write):
    assert "Dry run" in run("import", write(FILE), "--dry-run").stdout
    done = run("import", write(FILE)).stdout
    assert "3  Check-ins added" in done
    assert "suicide item: 2" in done
    assert json.loads(run("import", write(FILE), "--json").stdout)["already_there"] == 3
    assert "very severe" in run("score", write(FILE)).stdout
