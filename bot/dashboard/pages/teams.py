"""Care teams: their ladders, who can be reached now, and drills."""

from fastapi import APIRouter, Response

from bot.care.actions import protocol
from bot.care.actions import teams as actions
from bot.care.alerting import escalation, failed_drills, leave, weekly_drill
from bot.dashboard.requests.request_context import Admin, AnyStaff, Organiser, RowId
from bot.dashboard.views.rota_days import fortnight
from bot.errors import Problem

router = APIRouter(prefix="/teams")


@router.get("")
def list_teams(context: AnyStaff) -> Response:
    with context.reading() as work:
        return context.page(work, "teams.html", teams=context.staff.ladders(work), escalation=escalation)


@router.post("")
def add(context: Admin) -> Response:
    try:
        team = context.clinic.do(actions.add, context.actor, context.form["name"])
    except Problem as problem:
        return list_teams(context.refused(problem))
    return context.redirect(f"/teams/{team.id}", "The team is added. Now give it someone to alert.")


@router.get("/{team_id}")
def show(context: AnyStaff, team_id: RowId) -> Response:
    with context.reading() as work:
        team = context.staff.team(work, team_id)
        return context.page(
            work,
            "team.html",
            team=team,
            fortnight=fortnight(work, team),
            absences=[(each, leave.when(each, work.now)) for each in leave.coming(team, work.now)],
            weekly_drill=weekly_drill.describe(team),
            admins_told=list(dict.fromkeys(each.name for each in failed_drills.admins(work))),
            escalation=escalation,
            usual_wait=work.settings.escalate_after_minutes,
        )


@router.post("/{team_id}")
def change(context: Organiser, team_id: RowId) -> Response:
    form = context.form
    try:
        context.clinic.do(actions.change, context.actor, team_id, form["name"], form["phone"], form["escalate_after"])
    except Problem as problem:
        return show(context.refused(problem), team_id)
    return context.redirect(f"/teams/{team_id}", "The team is saved.")


@router.post("/{team_id}/drill")
def drill(context: Organiser, team_id: RowId) -> Response:
    return context.redirect(f"/alerts/{context.clinic.do(actions.drill, context.actor, team_id).alert_id}")


@router.post("/{team_id}/protocol")
def change_protocol(context: Organiser, team_id: RowId) -> Response:
    try:
        context.clinic.do(protocol.change, context.actor, team_id, context.form["protocol"])
    except Problem as problem:
        return show(context.refused(problem), team_id)
    return context.redirect(f"/teams/{team_id}", "The protocol is saved.")


@router.post("/{team_id}/weekly-drill")
def set_weekly_drill(context: Organiser, team_id: RowId) -> Response:
    form = context.form
    try:
        team = context.clinic.do(actions.set_weekly_drill, context.actor, team_id, form["day"], form["time"])
    except Problem as problem:
        return show(context.refused(problem), team_id)
    return context.redirect(f"/teams/{team_id}", f"The weekly drill is {'set' if team.next_drill_at else 'off'}.")
