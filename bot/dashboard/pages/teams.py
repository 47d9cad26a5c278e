"""Care teams: their ladders, who can be reached now, and drills."""

from fastapi import APIRouter, Response
from sqlalchemy import select

from bot.care import alerts, escalation, teams
from bot.care.clinic import Work
from bot.dashboard.desk import Admin, AnyStaff, Organiser, RowId
from bot.errors import Problem
from bot.safety.rules import AlertKind
from bot.store.tables import Alert, AlertStatus, Membership

router = APIRouter(prefix="/teams")

DRILL_WAIT_SECONDS = 60


@router.get("")
def list_teams(desk: AnyStaff) -> Response:
    with desk.reading() as work:
        return desk.page(work, "teams.html", teams=desk.staff.ladders(work), escalation=escalation)


@router.post("")
def add(desk: Admin) -> Response:
    def create(work: Work) -> int:
        team = teams.add_team(work, desk.form["name"])
        work.session.add(Membership(user_id=desk.staff.id, team_id=team.id))
        work.audit(desk.staff.actor, "added a team", detail=f"team {team.id}")
        return team.id

    try:
        return desk.redirect(f"/teams/{desk.clinic.do(create)}", "The team is added. Now give it someone to alert.")
    except Problem as problem:
        return list_teams(desk.refused(problem))


@router.get("/{team_id}")
def show(desk: AnyStaff, team_id: RowId) -> Response:
    with desk.reading() as work:
        return desk.page(
            work,
            "team.html",
            team=desk.staff.team(work, team_id),
            escalation=escalation,
            usual_wait=work.settings.escalate_after_minutes,
        )


@router.post("/{team_id}")
def change(desk: Organiser, team_id: RowId) -> Response:
    def update(work: Work) -> None:
        team = desk.staff.team(work, team_id)
        teams.update_team(work, team, desk.form["name"], desk.form["phone"], desk.form["escalate_after"])
        work.audit(desk.staff.actor, "changed a team", detail=f"team {team_id}")

    try:
        desk.clinic.do(update)
    except Problem as problem:
        return show(desk.refused(problem), team_id)
    return desk.redirect(f"/teams/{team_id}", "The team is saved.")


@router.post("/{team_id}/drill")
def drill(desk: Organiser, team_id: RowId) -> Response:
    def start(work: Work) -> int:
        team = desk.staff.team(work, team_id)
        running = select(Alert.id).where(
            Alert.status == AlertStatus.OPEN, Alert.team_id == team_id, Alert.kind == AlertKind.DRILL
        )
        if running_id := work.session.scalar(running):
            return running_id
        started = alerts.start_drill(work, team, DRILL_WAIT_SECONDS)
        work.audit(desk.staff.actor, "ran a drill", detail=f"alert {started.id}")
        return started.id

    return desk.redirect(f"/alerts/{desk.clinic.do(start)}")
