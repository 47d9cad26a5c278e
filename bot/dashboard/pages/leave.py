"""Leave and one-off swaps."""

from fastapi import APIRouter, Response

from bot.care.actions import leave as actions
from bot.care.alerting import leave, rota_warnings
from bot.dashboard.requests.request_context import Organiser, RowId
from bot.errors import Problem
from bot.store.tables import Absence

router = APIRouter(prefix="/teams/{team_id}/leave")


@router.get("/new")
def show_new(context: Organiser, team_id: RowId, contact: str = "") -> Response:
    with context.reading() as work:
        return context.page(work, "leave.html", team=context.staff.team(work, team_id), chosen=contact)


@router.post("/new")
def add(context: Organiser, team_id: RowId) -> Response:
    form = context.form
    first, last = (f"{form[name]} {form[f'{name}_time']}" for name in ("from", "until"))
    try:
        if not (contact_id := form.number("contact")):
            raise Problem("Choose who is away.", "contact")
        added = context.clinic.do(actions.add, context.actor, team_id, contact_id, first, last, form.number("cover"))
    except Problem as problem:
        return show_new(context.refused(problem), team_id)
    with context.reading() as work:
        absence = work.session.get_one(Absence, added.id)
        said = f"{absence.contact.name} is away {leave.when(absence, work.now)}."
        concerns = list(rota_warnings.after_leave(work, absence))
    return context.redirect(f"/teams/{team_id}", " ".join([said, *concerns]), "warn" if concerns else "good")


@router.post("/{absence_id}/cancel")
def cancel(context: Organiser, team_id: RowId, absence_id: RowId) -> Response:
    context.clinic.do(actions.cancel, context.actor, team_id, absence_id)
    return context.redirect(f"/teams/{team_id}", "The leave is cancelled.")
