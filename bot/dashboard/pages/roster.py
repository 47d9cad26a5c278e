"""Enrolling from a file, and the sheet of links to hand out."""

from typing import Annotated

from fastapi import APIRouter, Response

from bot.care.actions.patients import check_may_enrol
from bot.care.actor import EVERYONE
from bot.dashboard.background import worker_tasks
from bot.dashboard.background.jobs import Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.requests.request_context import AnyStaff, RequestContext, context_for
from bot.errors import Problem

router = APIRouter(prefix="/enrol/roster")

LARGEST_FILE = 5 * 2**20
FIELDS = ("team", "encoding", "sheet", "patient_column")


@router.get("")
def show(context: AnyStaff) -> Response:
    return _form(context, {})


@router.post("")
def upload(context: Annotated[RequestContext, context_for(EVERYONE, LARGEST_FILE)]) -> Response:
    typed = context.form.some(FIELDS)
    try:
        with context.reading() as work:
            check_may_enrol(work, context.actor, typed["team"])
        job = context.jobs.new(Kind.ROSTER, context.staff, *context.form.upload("file"))
    except Problem as problem:
        return show(context.refused(problem))
    context.jobs.start(job, typed, worker_tasks.enrol_from_roster, *typed.values(), stores=True)
    return context.redirect(f"/enrol/roster/{job.id}")


@router.get("/{job_id}")
def show_job(context: AnyStaff, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.ROSTER)
    if job.running:
        return waiting_page(context, job, "Enrolling")
    # The links are shown once.
    context.jobs.discard(job)
    if problem := job.problem:
        field = problem.field if problem.field in FIELDS[1:] else "file"
        return _form(context.refused(Problem(str(problem), field)), job.typed)
    slips, left_alone, warnings, without_slip = job.result
    with context.reading() as work:
        return context.page(
            work, "slips.html", slips=slips, left_alone=left_alone, warnings=warnings, without_slip=without_slip
        )


def _form(context: RequestContext, typed: dict[str, str]) -> Response:
    with context.reading() as work:
        return context.page(
            work,
            "roster.html",
            typed=typed,
            largest=LARGEST_FILE,
            most_rows=worker_tasks.MOST_IN_A_ROSTER,
            jobs=context.jobs.of(context.staff, Kind.ROSTER),
        )
