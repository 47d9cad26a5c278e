"""Admins see which words patients get, and install the official ones or a translation."""

from typing import Annotated

from fastapi import APIRouter, Response

from bot.care import packs
from bot.care.fields import language_code
from bot.dashboard import errands
from bot.dashboard.desk import Admin, Desk, desk_for
from bot.dashboard.jobs import Job, Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.rendering import attachment
from bot.dashboard.staff import ADMINS
from bot.errors import Problem
from bot.exchange.wording import LARGEST_FILE, draft_pack
from bot.instruments import get_instrument
from bot.wording.form import DEFAULT_LANGUAGE
from bot.wording.phrasebook import built_in_messages

router = APIRouter(prefix="/wording")

FIELDS = ("instrument", "language", "encoding")


@router.get("")
def show(desk: Admin) -> Response:
    with desk.reading() as work:
        messages = {DEFAULT_LANGUAGE: None} | {pack.language: pack for pack in packs.message_packs(work)}
        return desk.page(
            work,
            "wording.html",
            in_use=packs.wordings_in_use(work),
            messages=messages,
            message_count=len(built_in_messages()),
            largest=LARGEST_FILE,
        )


@router.get("/pack")
def download(desk: Admin, instrument: str = "", language: str = DEFAULT_LANGUAGE) -> Response:
    """With no instrument, the bot's messages."""
    form_id, language = get_instrument(instrument).id if instrument else None, language_code(language)
    with desk.reading() as work:
        return _pack(packs.export(work, form_id, language, not form_id), f"{form_id or 'messages'}-{language}")


@router.post("/reset")
def reset(desk: Admin) -> Response:
    try:
        language = language_code(desk.form["in_language"])
        if desk.form["of_form"]:
            desk.clinic.do(packs.reset_wording, desk.form["of_form"], language, desk.staff.actor)
        else:
            desk.clinic.do(packs.reset_messages, language, desk.staff.actor)
    except Problem as problem:
        return show(desk.refused(Problem(str(problem))))
    return desk.redirect("/wording", "It is removed. Past check-ins keep the words they were asked in.")


@router.post("")
def upload(desk: Annotated[Desk, desk_for(ADMINS, LARGEST_FILE)]) -> Response:
    try:
        job = desk.jobs.new(Kind.WORDING, desk.staff, *desk.form.upload("file"))
    except Problem as problem:
        return show(desk.refused(problem))
    return _read(desk, job)


@router.get("/{job_id}")
def preview(desk: Admin, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.WORDING)
    if job.running:
        return waiting_page(desk, job, "Reading the wording")
    if problem := job.problem:
        desk.refused(problem if problem.field in FIELDS else Problem(str(problem)))
    messages = (job.result and job.result.messages) or {}
    changed = {key: text for key, text in messages.items() if text != built_in_messages().get(key)}
    with desk.reading() as work:
        return desk.page(work, "wording_preview.html", job=job, preview=job.result, changed=changed)


@router.post("/{job_id}")
def read_again(desk: Admin, job_id: str) -> Response:
    return _read(desk, desk.jobs.find(desk.staff, job_id, Kind.WORDING))


@router.get("/{job_id}/draft")
def draft(desk: Admin, job_id: str) -> Response:
    read = desk.jobs.find(desk.staff, job_id, Kind.WORDING).result
    return _pack(draft_pack(read), "to-mend") if read else desk.redirect(f"/wording/{job_id}")


@router.post("/{job_id}/install")
def install(desk: Admin, job_id: str) -> Response:
    job = desk.jobs.find(desk.staff, job_id, Kind.WORDING)
    # Only the preview that was on the page: another tab may have read the file another way since.
    if not job.result or desk.form["run"] != str(job.runs):
        return desk.redirect(f"/wording/{job.id}")
    try:
        desk.clinic.do(packs.install, job.result, desk.staff.actor)
    except Problem as problem:
        return preview(desk.refused(Problem(str(problem))), job_id)
    desk.jobs.discard(job)
    return desk.redirect("/wording", "It is installed. Check-ins that have begun keep their questions.")


def _read(desk: Desk, job: Job) -> Response:
    typed = desk.form.some(FIELDS)
    desk.jobs.start(job, typed, errands.read_wording, *typed.values())
    return desk.redirect(f"/wording/{job.id}")


def _pack(text: str, name: str) -> Response:
    return Response(text, headers=attachment(f"{name}.toml"), media_type="application/toml")
