"""Invented patients, written straight to the tables."""

import random
from datetime import UTC, datetime, timedelta

from sqlalchemy import insert

from bot.care.monitoring.checkins import totals
from bot.instruments import get_instrument
from bot.store.tables import CheckIn, Note, NoteKind, Patient

FIRST_DAY = datetime(2026, 1, 5, 12, tzinfo=UTC)


def week(number):
    return FIRST_DAY + timedelta(weeks=number)


def checkin(weeks, total=None, instrument="qids-sr16", answers=None, missing=None, **columns):
    """With answers it is scored. Without, it is a total alone."""
    total, derived = totals(get_instrument(instrument), answers, missing) if answers else (total, None)
    return {
        "instrument": instrument,
        "source": "import",
        "status": "expired" if total is None else "complete",
        "started_at": week(weeks),
        "completed_at": None if total is None else week(weeks),
        "answers": answers or {},
        "total": total,
        "derived_total": derived,
    } | columns


def weekly(*totals, start=0, **columns):
    return [checkin(start + number, total, **columns) for number, total in enumerate(totals)]


def enrol(clinic, *histories, team_id=1, resets=()):
    """A patient for each list of check-ins. Returns their ids."""
    with clinic.writing() as work:
        first = work.session.query(Patient).count()
        patients = [
            Patient(reference=f"P{first + number}", team_id=team_id, enrolled_at=FIRST_DAY, instrument="qids-sr16")
            for number in range(len(histories))
        ]
        work.session.add_all(patients)
        work.session.flush()
        rows = [row | {"patient_id": p.id} for p, history in zip(patients, histories, strict=True) for row in history]
        if rows:
            work.session.execute(insert(CheckIn), rows)
        work.session.add_all(
            Note(patient_id=patient.id, at=week(weeks), kind=NoteKind.BASELINE_RESET, text="New drug", author="Dr A")
            for patient in patients
            for weeks in resets
        )
        return [patient.id for patient in patients]


def answers_near(chance, level, instrument):
    form = get_instrument(instrument)
    skipped = {chance.choice(pair) for pair in form.either_or}
    keys = [item.key for item in form.items if item.key.isdigit() and item.key not in skipped]
    return {key: min(max(round(chance.gauss(level, 0.6)), 0), 3) for key in keys}


def trial(patients, instrument="qids-sr16", seed=1):
    """Most get better, at their own pace, and some drop out."""
    chance = random.Random(seed)
    histories = []
    for _ in range(patients):
        level, pace = chance.uniform(1.1, 2.2), chance.gauss(0.13, 0.11)
        visits = [0, 1, 2, 3, 4, 6, 8, 10, 12][: chance.choice([1, 3, 5, 7, 9, 9, 9, 9])]
        history = [
            checkin(weeks, None, instrument, answers_near(chance, max(level - pace * weeks, 0), instrument))
            for weeks in visits
        ]
        if len(history) > 1:
            history[-1]["pgi"] = min(
                max(round(chance.gauss(4 * history[-1]["total"] / history[0]["total"], 0.6)), 1), 7
            )
        histories.append(history)
    return histories
