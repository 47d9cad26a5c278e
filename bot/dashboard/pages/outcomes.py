"""The cohort report. The worker draws its plots along with it, and both are kept for a few minutes."""

from datetime import timedelta

from fastapi import APIRouter, HTTPException, Response

from bot.dashboard import errands
from bot.dashboard.desk import AnyStaff, Desk
from bot.dashboard.jobs import Job, Kind
from bot.dashboard.rendering import address
from bot.dashboard.scope import own_filters
from bot.errors import Problem
from bot.reporting import parts_of, phrases, scope_of

router = APIRouter(prefix="/outcomes")

FRESH_FOR = timedelta(minutes=10)
# A drawing styles itself inline, and may do nothing else.
PICTURE_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox"}


@router.get("")
def show(desk: AnyStaff, team: str = "", since: str = "", until: str = "") -> Response:
    typed = {"team": team, "since": since, "until": until}
    try:
        job = _kept(desk, typed) or _start(desk, typed)
    except Problem as problem:
        return _page(desk.refused(problem), typed)
    if job.running:
        return _page(desk, typed, job=job, ahead=desk.jobs.ahead_of(job))
    if failure := job.problem:
        desk.jobs.discard(job)
        return _page(desk.refused(failure), typed)
    report = job.result.report
    # The results first, and who was counted after them.
    parts = sorted(parts_of(report), key=lambda part: part.key == "sample")
    desk.audit("viewed outcomes")
    return _page(desk, typed, job=job, report=report, parts=parts, scope=scope_of(report), phrases=phrases)


@router.post("")
def update(desk: AnyStaff) -> Response:
    typed = desk.form.some(("team", "since", "until"))
    if (job := _kept(desk, typed)) and not job.running:
        desk.jobs.discard(job)
    return desk.redirect(address("/outcomes", **typed))


@router.get("/{job_id}/{plot}.svg")
def picture(desk: AnyStaff, job_id: str, plot: str) -> Response:
    drawn = desk.jobs.find(desk.staff, job_id, Kind.REPORT).result
    if drawn is None or plot not in drawn.pictures:
        raise HTTPException(404)
    return Response(drawn.pictures[plot], headers=PICTURE_POLICY, media_type="image/svg+xml")


def _kept(desk: Desk, typed: dict[str, str]) -> Job | None:
    for job in desk.jobs.of(desk.staff, Kind.REPORT):
        stale = job.outdated or (job.result and desk.clinic.clock.now() - job.result.report.made_at > FRESH_FOR)
        if job.typed == typed and set(job.errand.team_ids) == set(desk.staff.team_ids) and not stale:
            return job
    return None


def _start(desk: Desk, typed: dict[str, str]) -> Job:
    with desk.reading() as work:
        filters = own_filters(work, desk.staff, typed)
    job = desk.jobs.new(Kind.REPORT, desk.staff)
    desk.jobs.start(job, typed, errands.draw_report, filters)
    return job


def _page(desk: Desk, typed: dict[str, str], **values: object) -> Response:
    with desk.reading() as work:
        return desk.page(work, "outcomes.html", typed=typed, **{"job": None, "report": None} | values)
