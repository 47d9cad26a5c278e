"""Check-ins out: the worker writes the file, sealed, and the download streams it."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from bot.dashboard.background import worker_tasks
from bot.dashboard.background.jobs import Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.requests.rendering import attachment
from bot.dashboard.requests.request_context import AnyStaff, RequestContext
from bot.dashboard.requests.scope import own_filters
from bot.errors import Problem
from bot.exchange.export import FORMATS, Selection, check_may_export

router = APIRouter(prefix="/export")

FIELDS = ("format", "patient", "team", "since", "until", "names")


@router.get("")
def show(context: AnyStaff, patient: Annotated[int, Query(ge=0, le=2**62)] = 0) -> Response:
    with context.reading() as work:
        reference = context.staff.patient(work, patient).reference if patient else ""
    return _form(context, {"patient": reference})


@router.post("")
def start(context: AnyStaff) -> Response:
    typed = context.form.some(FIELDS)
    check_may_export(context.actor, bool(typed["names"]))
    try:
        with context.reading() as work:
            filters = own_filters(work, context.staff, typed)
        job = context.jobs.new(Kind.EXPORT, context.staff)
    except Problem as problem:
        return _form(context.refused(problem), typed)
    selection = Selection(
        typed["patient"] or None, filters.team_ids, filters.since, filters.until, bool(typed["names"])
    )
    context.jobs.start(job, typed, worker_tasks.export_checkins, typed["format"], selection)
    return context.redirect(f"/export/{job.id}")


@router.get("/{job_id}")
def show_job(context: AnyStaff, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.EXPORT)
    if job.running:
        return waiting_page(context, job, "Preparing the export")
    if problem := job.problem:
        return _form(context.refused(problem), job.typed)
    with context.reading() as work:
        return context.page(work, "export_ready.html", job=job, download=job.result, formats=FORMATS)


@router.get("/{job_id}/file")
def download(context: AnyStaff, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.EXPORT)
    check_may_export(context.actor, bool(job.typed["names"]))
    made: worker_tasks.Download | None = job.result
    if made is None:
        return context.redirect(f"/export/{job.id}")
    context.audit("downloaded an export", made.patient_id, "with names" if job.typed["names"] else "without names")
    # With its length, a download that is cut short shows as failed, and not as a smaller file.
    headers = attachment(made.file_name) | {"Content-Length": str(made.size)}
    return StreamingResponse(job.context.file.read(), headers=headers, media_type=made.media_type)


def _form(context: RequestContext, typed: dict[str, str]) -> Response:
    jobs = [job for job in context.jobs.of(context.staff, Kind.EXPORT) if not job.problem]
    with context.reading() as work:
        return context.page(work, "export.html", typed=typed, formats=FORMATS, jobs=jobs)
