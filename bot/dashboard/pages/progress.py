"""How far a job has got, for the page that waits on it."""

from fastapi import APIRouter, HTTPException, Response

from bot.dashboard.background.jobs import Job, Kind
from bot.dashboard.requests.rendering import render
from bot.dashboard.requests.request_context import AnyStaff, Polling, RequestContext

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
def progress(context: Polling, job_id: str) -> Response:
    """Empty once there is nothing to wait for."""
    job = context.jobs.find(context.staff, job_id)
    if not job.running:
        return Response(status_code=204)
    return render(context.request, "parts/progress.html", job=job, ahead=context.jobs.ahead_of(job))


@router.post("/discard")
def discard(context: AnyStaff, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id)
    if job.running and job.stores:
        raise HTTPException(409, "This is being stored, and can no longer be cancelled.")
    notice = "It is cancelled." if job.running else "The file is cleared from the server."
    context.jobs.discard(job)
    return context.redirect(HOMES[job.kind], notice)


def waiting_page(context: RequestContext, job: Job, title: str) -> Response:
    with context.reading() as work:
        return context.page(work, "waiting.html", title=title, job=job, ahead=context.jobs.ahead_of(job))
