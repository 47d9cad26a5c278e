"""Whom to call, most urgent first."""

import re

from fastapi import APIRouter, Response

from bot.care.alerting import escalation
from bot.care.record import worklist
from bot.dashboard.requests import cookies
from bot.dashboard.requests.rendering import address, render
from bot.dashboard.requests.request_context import AnyStaff, Polling
from bot.dashboard.views import caseload
from bot.dashboard.views.banner import banner_for

router = APIRouter()

SEARCH = "search"
LONGEST_SEARCH = 100


@router.get("/")
def show_worklist(
    context: AnyStaff, show: str = "", team: str = "", q: str = "", after: str = "", before: str = ""
) -> Response:
    team_ids = [id for id in context.staff.team_ids if str(id) == team] or context.staff.team_ids
    with context.reading("searched the worklist" if q else "viewed the worklist") as work:
        search = cookies.unseal(work.keys, SEARCH, q)
        where = caseload.conditions(work, show, search)
        page = caseload.page_of(work, team_ids, where, _position(before or after), backwards=bool(before))
        filtered = bool(show or team or search or after or before)

        def turn(direction: str, position: caseload.Position | None) -> str | None:
            return position and address("/", show=show, team=team, q=q, **{direction: "{}-{}".format(*position)})

        return context.page(
            work,
            "worklist.html",
            patients=page.patients,
            sizes=caseload.group_sizes(work, team_ids),
            caseload=caseload,
            trend_of=worklist.trend_of,
            show=show,
            team=team,
            search=search,
            filtered=filtered,
            before=turn("before", page.before),
            after=turn("after", page.after),
            reachable=not page.patients
            and any(escalation.can_be_reached(each, work.now) for each in context.staff.ladders(work)),
        )


@router.post("/search")
def search(context: AnyStaff) -> Response:
    """A search may be for a name, and addresses end up in histories and logs: so it goes into the address sealed."""
    text = context.form["search"].strip()[:LONGEST_SEARCH]
    sealed = text and cookies.seal(context.clinic.database.keys, SEARCH, text)
    return context.redirect(address("/", show=context.form["show"], team=context.form["team"], q=sealed))


@router.get("/banner")
def banner(context: Polling) -> Response:
    with context.reading() as work:
        response = render(context.request, "parts/banner.html", banner=banner_for(work, context.staff))
    response.headers["X-CSRF-Token"] = context.csrf
    return response


def _position(text: str) -> caseload.Position | None:
    match = re.fullmatch(r"([0-9]{1,3})-([0-9]{1,18})", text)
    return (int(match[1]), int(match[2])) if match else None
