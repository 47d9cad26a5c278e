"""Past check-ins from a file: upload, preview, confirm."""

from dataclasses import fields
from typing import Annotated

from fastapi import APIRouter, Response

from bot.care.actor import ORGANISERS
from bot.dashboard.background import worker_tasks
from bot.dashboard.background.jobs import Job, Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.requests.request_context import Organiser, RequestContext, context_for
from bot.errors import Problem
from bot.exchange.imports.checkins import Options
from bot.exchange.reading import limits

router = APIRouter(prefix="/import")

FIELDS = [each.name for each in fields(Options)]


@router.get("")
def show(context: Organiser) -> Response:
    with context.reading() as work:
        return context.page(work, "import.html", limits=limits, jobs=context.jobs.of(context.staff, Kind.IMPORT))


@router.post("")
def upload(context: Annotated[RequestContext, context_for(ORGANISERS, limits.FILE_BYTES)]) -> Response:
    try:
        job = context.jobs.new(Kind.IMPORT, context.staff, *context.form.upload("file"))
    except Problem as problem:
        return show(context.refused(problem))
    return _run(context, job, context.form.some(FIELDS), dry_run=True)


@router.get("/{job_id}")
def show_job(context: Organiser, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.IMPORT)
    if job.running:
        return waiting_page(context, job, "Importing" if job.stores else "Checking the file")
    if problem := job.problem:
        context.refused(problem if problem.field in FIELDS else Problem(str(problem)))
    with context.reading("viewed an import" if job.stores else "previewed an import") as work:
        return context.page(work, "import_result.html", job=job, result=job.result)


@router.post("/{job_id}")
def check_again(context: Organiser, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.IMPORT)
    if job.stores and job.result:
        return context.redirect(f"/import/{job.id}")
    return _run(context, job, context.form.some(FIELDS), dry_run=True)


@router.post("/{job_id}/confirm")
def confirm(context: Organiser, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.IMPORT)
    if job.stores or not job.result:
        return context.redirect(f"/import/{job.id}")
    if (typed := context.form.some(FIELDS)) != job.typed:
        return _run(context, job, typed, dry_run=True, notice="The options had changed, so here is a new preview.")
    return _run(context, job, job.typed, dry_run=False)


def _run(context: RequestContext, job: Job, typed: dict[str, str], dry_run: bool, notice: str = "") -> Response:
    texts = {name: text for name, text in typed.items() if name != "drop_impossible_totals"}
    options = Options(**texts, drop_impossible_totals=bool(typed["drop_impossible_totals"]))
    context.jobs.start(job, typed, worker_tasks.import_checkins, options, dry_run, stores=not dry_run)
    return context.redirect(f"/import/{job.id}", notice)
