"""Who is counted, and from which check-ins."""

import csv
import pickle
import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest
from pytest import approx

from bot.care.alerting import teams
from bot.care.messaging.wordings import keep_wording
from bot.reporting import Filters, alert_times, build_report, parts_of, records
from bot.store.tables import Alert, Import, Prompt
from bot.wording.form import built_in_wording
from tests.reporting.cohorts import FIRST_DAY, checkin, enrol, trial, week, weekly
from tests.support.shared import shared_file

one_database = pytest.mark.one_database


def qids(clinic, **filters):
    return build_report(clinic, Filters(**filters)).series[0]


def counts(rate):
    return rate.count, rate.n


def notes(report):
    return " ".join(note for part in parts_of(report) for section in part.sections for note in section.notes)


def flat(level, count=16, **others):
    return {str(item): level for item in range(1, count + 1)} | others


def add(clinic, *rows):
    with clinic.writing() as work:
        work.session.add_all(rows)


def test_outcomes_are_read_at_exit_and_times_at_the_first_check_in_that_qualifies(clinic):
    enrol(
        clinic,
        weekly(20, 15, 10),  # exactly half
        weekly(21, 11),  # just short of half
        weekly(18, 6, 17),  # the gain did not last
        weekly(16, 12, 8, 6),
        weekly(6, 5),  # in remission from the start
        weekly(0, 9),
        weekly(14),
        [checkin(0, 20), checkin(3.1, 7), checkin(9, answers={"1": 0})],  # the last was never finished
        [],
    )
    found = qids(clinic)
    assert (found.patients, found.followed_up) == (8, 7)
    assert (counts(found.response), counts(found.remission)) == ((3, 6), (2, 7))
    assert counts(found.remission_if_began_above_cutoff) == (1, 5)
    assert found.percent_change.value == approx(-100 * (1 / 2 + 10 / 21 + 1 / 18 + 10 / 16 + 1 / 6 + 13 / 20) / 6)
    assert [(s.week, s.events, s.censored) for s in found.time_to_response.steps] == [(1, 1, 2), (2, 2, 0), (3, 1, 0)]
    assert [(s.week, s.events, s.censored) for s in found.time_to_remission.steps] == [(1, 1, 1), (2, 0, 1), (3, 1, 1)]
    assert found.severity["exit"] == {"none": 1, "mild": 4, "moderate": 1, "severe": 1, "very severe": 0}


@one_database
@pytest.mark.settings(remission_cutoff=5)
def test_the_cutoff_in_force_is_used_and_stated(clinic):
    enrol(clinic, weekly(20, 6), weekly(20, 5))
    report = build_report(clinic)
    assert (report.remission_cutoff, counts(report.series[0].remission)) == (5, (1, 2))
    assert "QIDS total of 5 or less" in notes(report)


@one_database
def test_a_clinicians_rating_is_never_mixed_with_self_report(clinic):
    enrol(clinic, [checkin(0, 20), checkin(1, 18), checkin(2, 22, "qids-c16"), checkin(3, 2, "qids-c16")])
    own, rated = build_report(clinic).series
    assert (own.rated_by, counts(own.response)) == ("patient", (0, 1))
    assert (rated.rated_by, counts(rated.response)) == ("clinician", (1, 1))


def test_after_a_reset_a_patient_counts_once_from_the_latest_baseline_with_a_follow_up(clinic):
    enrol(clinic, weekly(24, 20, 14, 8), weekly(24, 12, 22), resets=[1.5])
    report = build_report(clinic)
    assert report.series[0].severity["baseline"] == {"none": 0, "mild": 0, "moderate": 1, "severe": 0, "very severe": 1}
    assert (counts(report.series[0].response), report.sample.checkins) == ((1, 2), 4)
    assert "reset for 2 patients" in notes(report)


@one_database
def test_two_forms_of_one_visit_are_no_follow_up(clinic):
    enrol(clinic, [checkin(0, 20), checkin(0, instrument="ids-sr30", answers=flat(0, 30))])
    assert (qids(clinic).patients, qids(clinic).followed_up) == (1, 0)


def test_totals_without_their_domains_count_in_rates_but_not_in_alpha(clinic):
    filled = checkin(1, answers={"5": 1}, missing="zero", filled="zero")
    enrol(clinic, [checkin(0, 20), filled], weekly(20, 4), [checkin(0, answers=flat(2)), filled])
    report = build_report(clinic)
    assert (report.sample.totals_only, report.sample.filled) == (3, 2)
    assert (counts(report.series[0].response), report.series[0].consistency.alpha.n) == ((3, 3), 1)


def test_an_import_counts_only_once_it_has_finished(clinic):
    add(clinic, Import(id=1, started_at=week(9), finished_at=week(9)), Import(id=2, started_at=week(9)))
    enrol(clinic, weekly(20, 5, import_id=1), weekly(20, 19, import_id=2))
    assert counts(qids(clinic).response) == (1, 1)


def test_check_ins_in_unvalidated_wording_are_counted(clinic):
    ours = built_in_wording("qids-sr16")
    ids = [clinic.do(keep_wording, ours.model_copy(update={"source": s})) for s in ("built-in", "custom", "official")]
    enrol(clinic, [checkin(n, 9, wording_id=id) for n, id in enumerate([ids[0], *ids, None])])
    report = build_report(clinic)
    assert report.sample.by_wording == {"built-in": 2, "custom": 1, "official": 1, "unknown": 1}
    assert "not the validated text: 3 of 5 check-ins. For 1 from paper" in notes(report)


@one_database
def test_only_the_pgi_given_at_exit_groups_a_patient(clinic):
    enrol(clinic, *([checkin(0, 20), checkin(1, 19, pgi=4), checkin(2, last, pgi=2)] for last in (6, 8, 10, 12, 14)))
    enrol(clinic, [checkin(0, 20), checkin(1, 19, pgi=4), checkin(2, 3)])
    groups = qids(clinic).by_pgi
    assert [group.percent_change.n for group in groups] == [0, 5, 0, 0, 0, 0, 0]
    assert (groups[1].percent_change.value, groups[1].effect_size.value) == approx((-50, -50 / 250**0.5))


@one_database
def test_the_papers_counts_come_out_of_patients_records(clinic):
    """Its response table, built of totals alone, which are paired by their day."""

    def patient(ids_exit, qids_exit):
        return [*weekly(40, ids_exit, instrument="ids-sr30"), *weekly(16, qids_exit)]

    enrol(clinic, *[patient(20, 8)] * 288, *[patient(20, 9)] * 14, *[patient(21, 8)] * 30, *[patient(21, 9)] * 264)
    found = build_report(clinic).qids_and_ids.response
    assert (found.both, found.ids_only, found.qids_only, found.neither) == (288, 14, 30, 264)
    assert (round(found.kappa.value, 2), round(found.mcnemar_p.value, 3)) == (0.85, 0.016)


@one_database
def test_qids_and_ids_are_compared_over_the_same_two_forms(clinic):
    ids = [checkin(weeks, None, "ids-sr30", flat(level, 30)) for weeks, level in ((1, 2), (5, 1))]
    enrol(clinic, [checkin(0, 10), *ids, checkin(6, 20)])
    report = build_report(clinic)
    assert (report.qids_and_ids.response.both, report.qids_and_ids.remission.neither) == (1, 1)
    assert (counts(report.series[0].response), report.sample.checkins) == ((0, 1), 4)


@one_database
def test_alpha_of_the_real_forms_agrees_with_pingouin(clinic):
    import pandas as pd
    import pingouin

    with shared_file("data/tcp_qids01.tsv").open() as file:
        rows = list(csv.reader(file, delimiter="\t"))[2:]
    items = pd.DataFrame([row[6:22] for row in rows], columns=range(1, 17)).apply(pd.to_numeric, errors="coerce")
    items = items.where(items.isin([0, 1, 2, 3]))
    groups = [[1, 2, 3, 4], [5], [6, 7, 8, 9], [10], [11], [12], [13], [14], [15, 16]]
    domains = pd.concat([items[group].max(axis=1) for group in groups], axis=1).dropna()
    answers = [{str(item): int(answer) for item, answer in row.dropna().items()} for _, row in items.iterrows()]
    enrol(clinic, *([checkin(0, answers=form, missing="zero")] for form in answers))
    found = qids(clinic).consistency
    assert (found.alpha.n, found.alpha.value) == (69, approx(pingouin.cronbach_alpha(domains)[0]))
    assert [r.value for r in found.item_total.values()] == approx(list(domains.corrwith(domains.sum(axis=1))))


def test_teams_are_kept_apart_and_no_teams_means_nobody(clinic):
    north = clinic.do(teams.add_team, "North").id
    (first,), (second, _) = enrol(clinic, weekly(20, 5)), enrol(clinic, weekly(20, 19), weekly(9), team_id=north)
    add(clinic, *(Prompt(patient_id=id, sent_at=week(1), status="answered") for id in (first, first, second)))
    add(clinic, Alert(kind="risk", team_id=north, raised_at=week(1)))
    for team_ids, expected in [(None, (3, 3, 1)), ((1,), (1, 2, 0)), ((north,), (2, 1, 1)), ((), (0, 0, 0))]:
        report = build_report(clinic, Filters(team_ids))
        assert (report.sample.patients, report.adherence.answered.n, report.alerts.raised) == expected


def test_dates_choose_by_baseline_and_end_the_follow_up(clinic):
    (id, *_) = enrol(clinic, weekly(20, 18, 4), weekly(20, 9, 19, start=1), weekly(20, 3, start=3))
    add(clinic, *(Prompt(patient_id=id, sent_at=week(n), status="missed") for n in range(4)))
    add(clinic, *(Alert(kind="risk", team_id=1, raised_at=week(n)) for n in range(4)))
    report = build_report(clinic, Filters(since=week(1).date(), until=week(2).date()))
    assert (report.sample.patients, counts(report.series[0].response)) == (1, (1, 1))
    assert (report.adherence.answered.n, report.alerts.raised) == (2, 2)
    assert "1 patient with an earlier baseline" in notes(report)


@pytest.mark.settings(timezone="Pacific/Auckland")
def test_days_are_the_clinics_own(clinic):
    enrol(clinic, weekly(20))  # Noon UTC on 5 January is already the 6th there.
    assert [qids(clinic, since=date(2026, 1, d), until=date(2026, 1, d)).patients for d in (5, 6, 7)] == [0, 1, 0]


def test_adherence_leaves_out_prompts_that_are_waiting_or_withdrawn(clinic):
    keen, patchy, new = enrol(clinic, [], [], [])
    sent = [(keen, "answered", 0)] * 3 + [(keen, "answered", 1), (keen, "missed", 2), (keen, "withdrawn", 0)]
    sent += [(patchy, "answered", 2), (patchy, "missed", 0), (new, "waiting", 0)]
    add(clinic, *(Prompt(patient_id=id, sent_at=week(1), status=status, reminders=n) for id, status, n in sent))
    found = build_report(clinic).adherence
    assert (counts(found.answered), counts(found.answered_without_reminder)) == ((5, 7), (3, 7))
    assert (counts(found.regular_patients), found.waiting, found.withdrawn) == ((1, 2), 1, 1)


def test_alert_times_keep_drills_apart_and_count_an_overdue_alert_as_late(clinic, monkeypatch):
    monkeypatch.setattr(alert_times, "ALERTS_A_PAGE", 2)
    hasty = clinic.do(teams.add_team, "Hasty", escalate_after="1").id

    def alert(taken=None, closed=None, kind="risk", team_id=1, at=FIRST_DAY, **others):
        taken, closed = (minutes and at + timedelta(minutes=minutes) for minutes in (taken, closed))
        return Alert(kind=kind, team_id=team_id, raised_at=at, acknowledged_at=taken, resolved_at=closed, **others)

    add(clinic, alert(1, 30, urgent=True), alert(15, 90), alert(16), alert(3, team_id=hasty))
    add(clinic, alert(), alert(at=clinic.clock.now()))
    add(clinic, alert(2, 2, "drill", wait_seconds=60), alert(None, 5, "drill"))
    report = build_report(clinic)
    real, drills = report.alerts, report.drills
    assert (real.raised, real.urgent, real.unacknowledged, real.unresolved) == (6, 1, 2, 4)
    assert (real.to_acknowledge.median_seconds, real.to_acknowledge.longest_seconds) == (9 * 60, 16 * 60)
    assert (counts(real.acknowledged_in_time), real.to_resolve.median_seconds) == ((2, 5), 3600)
    assert (drills.raised, drills.unacknowledged, counts(drills.acknowledged_in_time)) == (2, 1, (0, 2))


def test_small_pages_give_the_same_report(clinic, monkeypatch):
    enrol(clinic, *trial(12), *trial(11, "ids-sr30"))
    whole, progress = build_report(clinic), []
    monkeypatch.setattr(records, "PATIENTS_A_PAGE", 10)
    monkeypatch.setattr(records, "ROWS_A_FETCH", 7)
    paged = build_report(clinic, on_progress=lambda *step: progress.append(step))
    assert paged.as_json() | {"made_at": None} == whole.as_json() | {"made_at": None}
    assert progress == [(10, 23), (20, 23), (23, 23)]


@one_database
def test_it_needs_no_write_lock(clinic):
    enrol(clinic, weekly(20, 5))
    with closing(sqlite3.connect(clinic.database.file, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert build_report(clinic).sample.patients == 1


@one_database
def test_filters_report_and_sections_can_cross_to_a_worker_process(clinic):
    enrol(clinic, *trial(15))
    filters = Filters((1,), date(2026, 1, 1))
    report = build_report(clinic, filters)
    assert pickle.loads(pickle.dumps((filters, report, parts_of(report)))) == (filters, report, parts_of(report))
