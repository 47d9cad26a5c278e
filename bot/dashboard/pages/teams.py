"""Care teams: their ladders, who can be reached now, and drills."""

from fastapi import APIRouter, Response
from sqlalchemy import select

from bot.care.alerting import alerts, escalation, teams
from bot.care.clinic import Work
from bot.dashboard.requests.request_context import Admin, AnyStaff, Organiser, RowId
from bot.errors import Problem
from bot.safety.rules import AlertKind
from bot.store.tables import Alert, AlertStatus, Membership

router = APIRouter(prefix="/teams")

DRILL_WAIT_SECONDS = 60


@router.get("")
def list_teams(context: AnyStaff) -> Response:
    with context.reading() as work:
        return context.page(work, "teams.html", teams=context.staff.ladders(work), escalation=escalation)


@router.post("")
def add(context: Admin) -> Response:
    def create(work: Work) -> int:
        team = teams.add_team(work, context.form["name"])
        work.session.add(Membership(user_id=context.staff.id, team_id=team.id))
        work.audit(context.staff.actor, "added a team", detail=f"team {team.id}")
        return team.id

    try:
        return context.redirect(
            f"/teams/{context.clinic.do(create)}", "The team is added. Now give it someone to alert."
        )
    except Problem as problem:
        return list_teams(context.refused(problem))


@router.get("/{team_id}")
def show(context: AnyStaff, team_id: RowId) -> Response:
    with context.reading() as work:
        return context.page(
            work,
            "team.html",
            team=context.staff.team(work, team_id),
            escalation=escalation,
            usual_wait=work.settings.escalate_after_minutes,
        )


@router.post("/{team_id}")
def change(context: Organiser, team_id: RowId) -> Response:
    def update(work: Work) -> None:
        team = context.staff.team(work, team_id)
        teams.update_team(work, team, context.form["name"], context.form["phone"], context.form["escalate_after"])
        work.audit(context.staff.actor, "changed a team", detail=f"team {team_id}")

    try:
        context.clinic.do(update)
    except Problem as problem:
        return show(context.refused(problem), team_id)
    return context.redirect(f"/teams/{team_id}", "The team is saved.")


@router.post("/{team_id}/drill")
def drill(context: Organiser, team_id: RowId) -> Response:
    def start(work: Work) -> int:
        team = context.staff.team(work, team_id)
        running = select(Alert.id).where(
            Alert.status == AlertStatus.OPEN, Alert.team_id == team_id, Alert.kind == AlertKind.DRILL
        )
        if running_id := work.session.scalar(running):
            return running_id
        started = alerts.start_drill(work, team, DRILL_WAIT_SECONDS)
        work.audit(context.staff.actor, "ran a drill", detail=f"alert {started.id}")
        return started.id

    return context.redirect(f"/alerts/{context.clinic.do(start)}")
