"""Past check-ins from a file: upload, preview, confirm."""

from dataclasses import fields
from typing import Annotated

from fastapi import APIRouter, Response

from bot.dashboard import errands
from bot.dashboard.desk import Desk, Organiser, desk_for
from bot.dashboard.jobs import Job, Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.staff import ORGANISERS
from bot.errors import Problem
from bot.exchange.importing import Options
from bot.exchange.reading import limits

router = APIRouter(prefix="/import")

FIELDS = [each.name for each in fields(Options)]


@router.get("")
def show(desk: Organiser) -> Response:
    with desk.reading() as work:
        return desk.page(work, "import.html", limits=limits, jobs=desk.jobs.of(desk.staff, Kind.IMPORT))


@router.post("")
def upload(desk: Annotated[Desk, desk_for(ORGANISERS, limits.FILE_BYTES)]) -> Response:
    try:
        job = desk.jobs.new(Kind.IMPORT, desk.staff, *desk.form.upload("file"))
    except Problem as problem:
        return show(desk.refused(problem))
    return _run(desk, job, desk.form.some(FIELDS), dry_run=True)


@router.get("/{job_id}")
def show_job(desk: Organiser, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.IMPORT)
    if job.running:
        return waiting_page(desk, job, "Importing" if job.stores else "Checking the file")
    if problem := job.problem:
        desk.refused(problem if problem.field in FIELDS else Problem(str(problem)))
    with desk.reading("viewed an import" if job.stores else "previewed an import") as work:
        return desk.page(work, "import_result.html", job=job, result=job.result)


@router.post("/{job_id}")
def check_again(desk: Organiser, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.IMPORT)
    if job.stores and job.result:
        return desk.redirect(f"/import/{job.id}")
    return _run(desk, job, desk.form.some(FIELDS), dry_run=True)


@router.post("/{job_id}/confirm")
def confirm(desk: Organiser, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.IMPORT)
    if job.stores or not job.result:
        return desk.redirect(f"/import/{job.id}")
    if (typed := desk.form.some(FIELDS)) != job.typed:
        return _run(desk, job, typed, dry_run=True, notice="The options had changed, so here is a new preview.")
    return _run(desk, job, job.typed, dry_run=False)


def _run(desk: Desk, job: Job, typed: dict[str, str], dry_run: bool, notice: str = "") -> Response:
    texts = {name: text for name, text in typed.items() if name != "drop_impossible_totals"}
    options = Options(**texts, drop_impossible_totals=bool(typed["drop_impossible_totals"]))
    desk.jobs.start(job, typed, errands.import_checkins, options, dry_run, stores=not dry_run)
    return desk.redirect(f"/import/{job.id}", notice)
