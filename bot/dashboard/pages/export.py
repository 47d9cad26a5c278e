"""Check-ins out: the worker writes the file, sealed, and the download streams it."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from bot.dashboard import errands
from bot.dashboard.desk import AnyStaff, Desk
from bot.dashboard.jobs import Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.rendering import attachment
from bot.dashboard.scope import own_filters
from bot.errors import Problem
from bot.exchange.export import FORMATS, Selection

router = APIRouter(prefix="/export")

FIELDS = ("format", "patient", "team", "since", "until", "names")


@router.get("")
def show(desk: AnyStaff, patient: Annotated[int, Query(ge=0, le=2**62)] = 0) -> Response:
    with desk.reading() as work:
        reference = desk.staff.patient(work, patient).reference if patient else ""
    return _form(desk, {"patient": reference})


@router.post("")
def start(desk: AnyStaff) -> Response:
    typed = desk.form.some(FIELDS)
    _check_names(desk, typed)
    try:
        with desk.reading() as work:
            filters = own_filters(work, desk.staff, typed)
        job = desk.jobs.new(Kind.EXPORT, desk.staff)
    except Problem as problem:
        return _form(desk.refused(problem), typed)
    selection = Selection(
        typed["patient"] or None, filters.team_ids, filters.since, filters.until, bool(typed["names"])
    )
    desk.jobs.start(job, typed, errands.export_checkins, typed["format"], selection)
    return desk.redirect(f"/export/{job.id}")


@router.get("/{job_id}")
def show_job(desk: AnyStaff, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.EXPORT)
    if job.running:
        return waiting_page(desk, job, "Preparing the export")
    if problem := job.problem:
        return _form(desk.refused(problem), job.typed)
    with desk.reading() as work:
        return desk.page(work, "export_ready.html", job=job, download=job.result, formats=FORMATS)


@router.get("/{job_id}/file")
def download(desk: AnyStaff, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.EXPORT)
    _check_names(desk, job.typed)
    made: errands.Download | None = job.result
    if made is None:
        return desk.redirect(f"/export/{job.id}")
    desk.audit("downloaded an export", made.patient_id, "with names" if job.typed["names"] else "without names")
    # With its length, a download that is cut short shows as failed, and not as a smaller file.
    headers = attachment(made.file_name) | {"Content-Length": str(made.size)}
    return StreamingResponse(job.errand.file.read(), headers=headers, media_type=made.media_type)


def _check_names(desk: Desk, typed: dict[str, str]) -> None:
    if typed["names"] and not desk.staff.exports_names:
        raise HTTPException(403, "Only a clinician or an admin can export names.")


def _form(desk: Desk, typed: dict[str, str]) -> Response:
    jobs = [job for job in desk.jobs.of(desk.staff, Kind.EXPORT) if not job.problem]
    with desk.reading() as work:
        return desk.page(work, "export.html", typed=typed, formats=FORMATS, jobs=jobs)
