"""Whom to call, most urgent first."""

import re

from fastapi import APIRouter, Response

from bot.care import escalation, standing
from bot.dashboard import caseload, cookies
from bot.dashboard.banner import banner_for
from bot.dashboard.desk import AnyStaff, Polling
from bot.dashboard.rendering import address, render

router = APIRouter()

SEARCH = "search"
LONGEST_SEARCH = 100


@router.get("/")
def worklist(
    desk: AnyStaff, show: str = "", team: str = "", q: str = "", after: str = "", before: str = ""
) -> Response:
    team_ids = [id for id in desk.staff.team_ids if str(id) == team] or desk.staff.team_ids
    with desk.reading("searched the worklist" if q else "viewed the worklist") as work:
        search = cookies.unseal(work.keys, SEARCH, q)
        where = caseload.conditions(work, show, search)
        page = caseload.page_of(work, team_ids, where, _position(before or after), backwards=bool(before))
        filtered = bool(show or team or search or after or before)

        def turn(direction: str, position: caseload.Position | None) -> str | None:
            return position and address("/", show=show, team=team, q=q, **{direction: "{}-{}".format(*position)})

        return desk.page(
            work,
            "worklist.html",
            patients=page.patients,
            sizes=caseload.group_sizes(work, team_ids),
            caseload=caseload,
            trend_of=standing.trend_of,
            show=show,
            team=team,
            search=search,
            filtered=filtered,
            before=turn("before", page.before),
            after=turn("after", page.after),
            reachable=not page.patients
            and any(escalation.can_be_reached(each, work.now) for each in desk.staff.ladders(work)),
        )


@router.post("/search")
def search(desk: AnyStaff) -> Response:
    """A search may be for a name, and addresses end up in histories and logs: so it goes into the address sealed."""
    text = desk.form["search"].strip()[:LONGEST_SEARCH]
    sealed = text and cookies.seal(desk.clinic.database.keys, SEARCH, text)
    return desk.redirect(address("/", show=desk.form["show"], team=desk.form["team"], q=sealed))


@router.get("/banner")
def banner(desk: Polling) -> Response:
    with desk.reading() as work:
        response = render(desk.request, "parts/banner.html", banner=banner_for(work, desk.staff))
    response.headers["X-CSRF-Token"] = desk.csrf
    return response


def _position(text: str) -> caseload.Position | None:
    match = re.fullmatch(r"([0-9]{1,3})-([0-9]{1,18})", text)
    return (int(match[1]), int(match[2])) if match else None
