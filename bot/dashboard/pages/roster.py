"""Enrolling from a file, and the sheet of links to hand out."""

from typing import Annotated

from fastapi import APIRouter, Response

from bot.dashboard import errands
from bot.dashboard.desk import AnyStaff, Desk, desk_for
from bot.dashboard.jobs import Kind
from bot.dashboard.pages.enrolment import chosen_team
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.staff import EVERYONE
from bot.errors import Problem

router = APIRouter(prefix="/enrol/roster")

LARGEST_FILE = 5 * 2**20
FIELDS = ("team", "encoding", "sheet", "patient_column")


@router.get("")
def show(desk: AnyStaff) -> Response:
    return _form(desk, {})


@router.post("")
def upload(desk: Annotated[Desk, desk_for(EVERYONE, LARGEST_FILE)]) -> Response:
    try:
        typed = desk.form.some(FIELDS) | {"team": chosen_team(desk)}
        job = desk.jobs.new(Kind.ROSTER, desk.staff, *desk.form.upload("file"))
    except Problem as problem:
        return show(desk.refused(problem))
    desk.jobs.start(job, typed, errands.enrol_from_roster, *typed.values(), stores=True)
    return desk.redirect(f"/enrol/roster/{job.id}")


@router.get("/{job_id}")
def show_job(desk: AnyStaff, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.ROSTER)
    if job.running:
        return waiting_page(desk, job, "Enrolling")
    # The links are shown once.
    desk.jobs.discard(job)
    if problem := job.problem:
        field = problem.field if problem.field in FIELDS[1:] else "file"
        return _form(desk.refused(Problem(str(problem), field)), job.typed)
    slips, left_alone, warnings = job.result
    with desk.reading() as work:
        return desk.page(work, "slips.html", slips=slips, left_alone=left_alone, warnings=warnings)


def _form(desk: Desk, typed: dict[str, str]) -> Response:
    with desk.reading() as work:
        return desk.page(
            work,
            "roster.html",
            typed=typed,
            largest=LARGEST_FILE,
            most_rows=errands.MOST_IN_A_ROSTER,
            jobs=desk.jobs.of(desk.staff, Kind.ROSTER),
        )
