"""Admins see which words patients get, and install the official ones or a translation."""

from typing import Annotated

from fastapi import APIRouter, Response

from bot.care.actions import wording as actions
from bot.care.actor import ADMINS
from bot.care.fields import language_code
from bot.care.messaging import packs
from bot.dashboard.background import worker_tasks
from bot.dashboard.background.jobs import Job, Kind
from bot.dashboard.pages.progress import waiting_page
from bot.dashboard.requests.rendering import attachment
from bot.dashboard.requests.request_context import Admin, RequestContext, context_for
from bot.errors import Problem
from bot.exchange.wording import LARGEST_FILE, draft_pack
from bot.instruments import get_instrument
from bot.wording.form import DEFAULT_LANGUAGE
from bot.wording.phrasebook import built_in_messages

router = APIRouter(prefix="/wording")

FIELDS = ("instrument", "language", "encoding")


@router.get("")
def show(context: Admin) -> Response:
    with context.reading() as work:
        messages = {DEFAULT_LANGUAGE: None} | {pack.language: pack for pack in packs.message_packs(work)}
        return context.page(
            work,
            "wording.html",
            in_use=packs.wordings_in_use(work),
            messages=messages,
            message_count=len(built_in_messages()),
            largest=LARGEST_FILE,
        )


@router.get("/pack")
def download(context: Admin, instrument: str = "", language: str = DEFAULT_LANGUAGE) -> Response:
    """With no instrument, the bot's messages."""
    form_id, language = get_instrument(instrument).id if instrument else None, language_code(language)
    with context.reading() as work:
        return _pack(packs.export(work, form_id, language, not form_id), f"{form_id or 'messages'}-{language}")


@router.post("/reset")
def reset(context: Admin) -> Response:
    try:
        language, instrument = language_code(context.form["in_language"]), context.form["of_form"]
        context.clinic.do(actions.reset, context.actor, language, instrument, messages=not instrument)
    except Problem as problem:
        return show(context.refused(Problem(str(problem))))
    return context.redirect("/wording", "It is removed. Past check-ins keep the words they were asked in.")


@router.post("")
def upload(context: Annotated[RequestContext, context_for(ADMINS, LARGEST_FILE)]) -> Response:
    try:
        job = context.jobs.new(Kind.WORDING, context.staff, *context.form.upload("file"))
    except Problem as problem:
        return show(context.refused(problem))
    return _read(context, job)


@router.get("/{job_id}")
def preview(context: Admin, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.WORDING)
    if job.running:
        return waiting_page(context, job, "Reading the wording")
    if problem := job.problem:
        context.refused(problem if problem.field in FIELDS else Problem(str(problem)))
    messages = (job.result and job.result.messages) or {}
    changed = {key: text for key, text in messages.items() if text != built_in_messages().get(key)}
    with context.reading() as work:
        return context.page(work, "wording_preview.html", job=job, preview=job.result, changed=changed)


@router.post("/{job_id}")
def read_again(context: Admin, job_id: str) -> Response:
    return _read(context, context.jobs.find(context.staff, job_id, Kind.WORDING))


@router.get("/{job_id}/draft")
def draft(context: Admin, job_id: str) -> Response:
    read = context.jobs.find(context.staff, job_id, Kind.WORDING).result
    return _pack(draft_pack(read), "to-mend") if read else context.redirect(f"/wording/{job_id}")


@router.post("/{job_id}/install")
def install(context: Admin, job_id: str) -> Response:
    job = context.jobs.find(context.staff, job_id, Kind.WORDING)
    # Only the preview that was on the page: another tab may have read the file another way since.
    if not job.result or context.form["run"] != str(job.runs):
        return context.redirect(f"/wording/{job.id}")
    try:
        context.clinic.do(actions.install, context.actor, job.result)
    except Problem as problem:
        return preview(context.refused(Problem(str(problem))), job_id)
    context.jobs.discard(job)
    return context.redirect("/wording", "It is installed. Check-ins that have begun keep their questions.")


def _read(context: RequestContext, job: Job) -> Response:
    typed = context.form.some(FIELDS)
    context.jobs.start(job, typed, worker_tasks.read_wording, *typed.values())
    return context.redirect(f"/wording/{job.id}")


def _pack(text: str, name: str) -> Response:
    return Response(text, headers=attachment(f"{name}.toml"), media_type="application/toml")
