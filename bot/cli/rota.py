"""qidsbot contact away, leave and cancel-leave, and qidsbot team rota."""

from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from bot.care.actions import leave as actions
from bot.care.alerting import escalation, leave, on_call, rota_warnings, teams
from bot.cli import finding
from bot.cli.common import OPERATOR, AsJson, open_clinic, print_json, print_rows, warn
from bot.cli.finding import Who
from bot.errors import Problem
from bot.safety import rota
from bot.store.tables import Absence

team = typer.Typer()
contact = typer.Typer()


@contact.command()
def away(
    who: Who,
    first: Annotated[str, typer.Option("--from", metavar="DATE", help='2027-03-29, or "2027-03-29 18:00".')],
    last: Annotated[str, typer.Option("--until", metavar="DATE", help="With no time, this day counts too.")],
    cover: Annotated[str | None, typer.Option(metavar="CONTACT", help="Takes their level and hours.")] = None,
    as_json: AsJson = False,
) -> None:
    """Enter leave or a one-off swap, in the contact's time zone."""
    with open_clinic() as clinic:
        found = finding.contact(clinic, who)
        cover_id = None if cover is None else finding.contact(clinic, cover, beside=found).id
        added = clinic.do(actions.add, OPERATOR, found.team_id, found.id, first, last, cover_id)
        with clinic.reading() as work:
            absence = work.session.get_one(Absence, added.id)
            row, when = _describe(absence), leave.when(absence, work.now)
            for concern in rota_warnings.after_leave(work, absence):
                warn(concern)
    if as_json:
        print_json(row)
    else:
        print(f"{found.name} is away {when} ({found.timezone}), covered by {row['cover'] or 'nobody'}.")
        print(f"To undo this, run `qidsbot contact cancel-leave {added.id}`.")


@contact.command("leave")
def list_leave(as_json: AsJson = False) -> None:
    """List the leave and swaps that are not yet over."""
    with open_clinic() as clinic, clinic.reading() as work:
        coming = [absence for each in teams.all_teams(work) for absence in leave.coming(each, work.now)]
        rows = [_describe(each) | {"when": leave.when(each, work.now)} for each in coming]
    in_the_table = ("id", "contact", "team", "when", "timezone", "cover")
    print_rows(rows if as_json else [{key: row[key] for key in in_the_table} for row in rows], as_json, "No leave.")


@contact.command("cancel-leave")
def cancel_leave(
    absence_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62, help="From `contact leave`.")],
) -> None:
    """Cancel leave or a swap, or what is left of it."""
    with open_clinic() as clinic:
        with clinic.reading() as work:
            if (absence := work.session.get(Absence, absence_id)) is None:
                raise Problem(f"There is no leave {absence_id}. See `qidsbot contact leave`.")
            said = f"Cancelled: {absence.contact.name}, {leave.when(absence, work.now)}."
        clinic.do(actions.cancel, OPERATOR, absence.team_id, absence_id)
    print(said)


@team.command("rota")
def show_rota(
    name: Annotated[str | None, typer.Argument(help="The default team, if not set.")] = None, as_json: AsJson = False
) -> None:
    """Show who is on call for the next two weeks, and the gaps."""
    with open_clinic() as clinic, clinic.reading() as work:
        found, zone = teams.find_team(work, name), ZoneInfo(work.settings.timezone)
        names = {each.id: each.name for each in found.contacts}
        dependable = {each.id for each in found.contacts if escalation.responder(each, work.now).dependable}
        rows: list[dict[str, object]] = []
        for start, end, places in rota.stretches(on_call.members(found), work.now, work.now + on_call.LOOK_AHEAD):
            held = [
                (level, names[holder], names[usual] if usual != holder else None) for level, holder, usual in places
            ]
            gap = not any(place.holder_id in dependable for place in places)
            if as_json:
                listed = [dict(zip(("level", "contact", "covering_for"), each, strict=True)) for each in held]
                rows.append({"from": start, "until": end, "on_call": listed, "gap": gap})
            else:
                words = [f"{level}: {holder}" + (f" for {usual}" if usual else "") for level, holder, usual in held]
                when = leave.span(start.astimezone(zone), end.astimezone(zone), work.now)
                rows.append({"when": when, "on_call": words, "gap": "GAP" if gap else None})
    print_rows(rows, as_json, "")
    if not as_json:
        print(f"Times are in {zone}. In a gap, nobody who can be paged is on call, so an alert goes to everyone.")


def _describe(absence: Absence) -> dict[str, object]:
    return {
        "id": absence.id,
        "contact": absence.contact.name,
        "team": absence.contact.team.name,
        "starts_at": absence.starts_at,
        "ends_at": absence.ends_at,
        "timezone": absence.contact.timezone,
        "cover": absence.cover and absence.cover.name,
    }
