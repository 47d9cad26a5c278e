"""Enrolling from a file, and the sheet of links to hand out."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Response
from sqlalchemy import select

from bot.dashboard.desk import AnyStaff, Desk, desk_for
from bot.dashboard.pages.enrolment import chosen_team
from bot.dashboard.qr import qr_codes
from bot.dashboard.staff import EVERYONE
from bot.errors import Problem
from bot.exchange.roster import Enrolled, RosterRow, enrol_roster, read_roster
from bot.store.tables import Patient

router = APIRouter(prefix="/enrol/roster")

LARGEST_FILE = 5 * 2**20
MOST_ROWS = 1000
"""Each is a QR code on one page."""


@router.get("")
def show(desk: AnyStaff) -> Response:
    with desk.reading() as work:
        return desk.page(work, "roster.html", largest=LARGEST_FILE, most_rows=MOST_ROWS)


@router.post("")
def upload(desk: Annotated[Desk, desk_for(EVERYONE, LARGEST_FILE)]) -> Response:
    try:
        enrolled, warnings = _enrol(desk, chosen_team(desk))
    except Problem as problem:
        return show(desk.refused(problem))
    invited = [each for each in enrolled if each.link]
    codes = desk.heavy_work.submit(qr_codes, [each.link for each in invited]).result()
    with desk.reading() as work:
        return desk.page(
            work,
            "slips.html",
            slips=list(zip(invited, codes, strict=True)),
            left_alone=[each for each in enrolled if not each.link],
            warnings=warnings,
        )


def _enrol(desk: Desk, team: str) -> tuple[list[Enrolled], list[str]]:
    try:
        with desk.form.upload("file") as path:
            rows, warnings = desk.heavy_work.submit(_read, path).result()
        with desk.reading() as work:
            listed = Patient.reference.in_([row.reference for row in rows])
            known = set(work.session.scalars(select(Patient.reference).where(listed)))
        # Someone who is enrolled already moves team only if their own row says so.
        rows = [row if row.reference in known else replace(row, details={"team": team} | row.details) for row in rows]
        return enrol_roster(desk.clinic, rows, desk.staff.actor, desk.staff.team_ids), warnings
    except Problem as problem:
        raise Problem(str(problem), "file") from None


def _read(path: Path) -> tuple[list[RosterRow], list[str]]:
    """Runs in the other process."""
    warnings: list[str] = []
    rows = read_roster(path, warnings.append)
    if len(rows) > MOST_ROWS:
        raise Problem(
            f"This file has {len(rows):,} patients, and a sheet holds {MOST_ROWS:,}. "
            "Split it, or use `qidsbot patient import`."
        )
    return rows, warnings
