"""How far a job has got, for the page that waits on it."""

from fastapi import APIRouter, HTTPException, Response

from bot.dashboard.desk import AnyStaff, Desk, Polling
from bot.dashboard.jobs import Job, Kind
from bot.dashboard.rendering import render

router = APIRouter(prefix="/jobs/{job_id}")

HOMES = {
    Kind.IMPORT: "/import",
    Kind.EXPORT: "/export",
    # Its own page would begin another.
    Kind.REPORT: "/",
    Kind.ROSTER: "/enrol/roster",
    Kind.WORDING: "/wording",
}


@router.get("")
def progress(desk: Polling, job_id: str) -> Response:
    """Empty once there is nothing to wait for."""
    job = desk.jobs.find(desk.staff, job_id)
    if not job.running:
        return Response(status_code=204)
    return render(desk.request, "parts/progress.html", job=job, ahead=desk.jobs.ahead_of(job))


@router.post("/discard")
def discard(desk: AnyStaff, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id)
    if job.running and job.stores:
        raise HTTPException(409, "This is being stored, and can no longer be cancelled.")
    notice = "It is cancelled." if job.running else "The file is cleared from the server."
    desk.jobs.discard(job)
    return desk.redirect(HOMES[job.kind], notice)


def waiting_page(desk: Desk, job: Job, title: str) -> Response:
    with desk.reading() as work:
        return desk.page(work, "waiting.html", title=title, job=job, ahead=desk.jobs.ahead_of(job))
