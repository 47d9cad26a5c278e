"""Leave, ties and leavers."""

from datetime import timedelta

from bot.access import account_actions
from bot.care.actions import contacts, leave
from bot.errors import Problem
from tests.simulation.invariants import Broken
from tests.simulation.moves import action, chooser
from tests.simulation.state import Absence

KIMS_ACCOUNT = 1


@action
def goes_away(world, name, cover, in_minutes, for_minutes):
    people = world.model.contacts
    if people[name].present and (cover is None or people[cover].present):
        with world.step(by="Admin", harmless=True):
            start = world.service.clock.now().replace(second=0, microsecond=0) + timedelta(minutes=in_minutes)
            end = start + timedelta(minutes=for_minutes)
            typed = (f"{moment:%Y-%m-%d %H:%M}" for moment in (start, end))
            added = world.do(leave.add, *_ids(world, name), *typed, world.contact_ids.get(cover))
            # A team's old leave is forgotten now, which shows if the clock is later set back.
            old = world.service.clock.now() - timedelta(days=31)
            kept = (
                each for each in world.model.absences if each.end > old or people[each.name].team != people[name].team
            )
            world.model.absences = [*kept, Absence(added.id, name, cover, start, end)]


@action
def cancels_leave(world, name):
    theirs = [each for each in world.model.absences if each.name == name and each.end > world.service.clock.now()]
    if theirs:
        with world.step(by="Admin", harmless=True):
            world.do(leave.cancel, _ids(world, name)[0], theirs[-1].id)
            world.model.absences.remove(theirs[-1])


@action
def is_tied_to_kim(world, name):
    """What is taken in the dashboard is then theirs."""
    team = world.model.contacts[name].team
    if world.model.contacts[name].present:
        with world.step(by="Admin", harmless=True):
            for other, contact in world.model.contacts.items():
                if contact.present and contact.team == team:
                    world.do(contacts.tie, *_ids(world, other), None)
            world.do(contacts.tie, *_ids(world, name), KIMS_ACCOUNT)


@action
def leaves(world, name, heir):
    model, contact = world.model, world.model.contacts[name]
    if not contact.present:
        return
    owned = [
        reference
        for reference, patient in model.patients.items()
        if patient.incident and patient.incident.taken_by == name and patient.team == contact.team
    ]
    with world.step(by="Admin", harmless=True) as step:
        user = world.do(account_actions.add, f"leaver{world.steps}", name, "admin", [], "no password")
        world.do(contacts.tie, *_ids(world, name), user.id)
        try:
            world.do(account_actions.remove_leaver, user.id, world.contact_ids.get(heir))
        except Problem:
            assert heir, "the ladder can always take over"
            return
        contact.present = False
        model.team_changed(name)
    for reference in owned:
        if not step.after[reference].untaken:
            raise Broken("a_leaver_keeps_no_alert", f"{reference} is still with {name}")


def _ids(world, name):
    return world.team_ids[world.model.contacts[name].team], world.contact_ids[name]


@chooser(4)
def _change_the_rota(world, chance):
    people = world.model.contacts
    name = chance.choice(list(people))
    colleague = chance.choice(
        [None, *(each for each in people if each != name and people[each].team == people[name].team)]
    )
    away = goes_away(name, colleague, chance.choice((0, 0, 10, 60)), chance.choice((20, 90, 1440, 10080)))
    yield chance.choice([away, away, away, cancels_leave(name), is_tied_to_kim(name), leaves(name, colleague)])
