"""What staff do. `who` names a person and a front end: a key of `World.staff`."""

import contextlib

from bot.care.actions import alerts, patients, replies
from bot.errors import Problem
from tests.simulation.events import minutes_pass
from tests.simulation.front_ends import OUTCOMES, CommandLine, Dashboard, InProcess
from tests.simulation.moves import action, chooser
from tests.simulation.patient_actions import someone, something_to_say, types

WAYS = ("apprise", "email", "sms", "call")
KIM, LEE, PAT = DESKS = Dashboard.name, CommandLine.name, InProcess.name


@action
def looks(world, who, patient):
    """In a chat, this opens the menu of outcomes."""
    world.staff[who].look(patient)


@action
def acknowledges(world, who, patient):
    world.staff[who].acknowledge(patient)


@action
def reads(world, who, patient):
    world.staff[who].read(patient)


@action
def records(world, who, patient, outcome):
    world.staff[who].record(patient, outcome)


@action
def hands_over(world, patient, to):
    if unresolved := world.records[patient].unresolved:
        with world.step(patient, by=PAT, harmless=True), contextlib.suppress(Problem):
            world.do(alerts.hand_over, unresolved[-1].id, world.contact_ids[to])
            world.model.handed_over(world.model.patients[patient])


@action
def writes_to(world, patient):
    with world.step(patient, by=PAT, harmless=True), contextlib.suppress(Problem):
        world.do(replies.write, world.records[patient].id, "We will ring you at four.")


@action
def opens_record(world, patient):
    world.staff[KIM].open_record(patient)


@action
def marks_messages_read(world, patient):
    world.staff[KIM].mark_messages_read(patient)


@action
def moves(world, who, patient, team):
    if world.model.patients[patient].team != team:
        with world.step(patient, by=who, harmless=True):
            if world.staff[who].move(patient, team):
                world.model.moved(world.model.patients[patient], team)


@action
def enters_form(world, patient, safety_answer, blank=None):
    answers = {str(item): 1 for item in (1, 5, 6, 10, 11, 13, 14, 15) if item != blank} | {"12": safety_answer}
    with world.step(patient, by=KIM, harmless=safety_answer < 2):
        world.staff[KIM].enter_form(patient, answers)
        with world.service.database.engine.connect() as connection:
            world.forms[patient] = connection.exec_driver_sql("SELECT max(id) FROM checkins").scalar()
        world.model.answered_safety_item(world.model.patients[patient], world.forms[patient], safety_answer, False)


@action
def withdraws_form(world, patient):
    if checkin := world.forms.pop(patient, None):
        with world.step(patient, by=KIM, harmless=True):
            world.staff[KIM].withdraw_form(patient, checkin)
            theirs = world.model.patients[patient]
            theirs.signs = [(at, sign) for at, sign in theirs.signs if sign != checkin]


@action
def discharges(world, patient):
    if world.records[patient].status != "discharged":
        with world.step(patient, by=PAT, harmless=True):
            world.do(patients.discharge, world.records[patient].id)


@action
def removes(world, who, name):
    contact = world.model.contacts[name]
    if contact.present:
        with world.step(by=who):
            world.staff[who].remove(world.team_ids[contact.team], world.contact_ids[name], name)
            contact.present = False
            world.model.team_changed(name)


@action
def joins(world, name, way=None):
    """`way` is how they are paged outside Telegram, if they are."""
    contact = world.model.contacts[name]
    if not contact.present:
        with world.step(by=name):
            contact.way, contact.mail_failed = way or contact.way, False
            world.add_contact(name)
            contact.present, contact.blocking = True, False
            world.model.team_changed()


@action
def contact_blocks(world, name, quietly):
    contact = world.model.contacts[name]
    if contact.in_chat:
        with world.step(by=name):
            world.phones[name].block(quietly)
            contact.blocking = True
            world.model.team_changed(name)


@action
def contact_unblocks(world, name):
    contact = world.model.contacts[name]
    if contact.blocking:
        with world.step(by=name):
            world.phones[name].restricted = None
            world.phones[name].unblock()
            contact.blocking = False
            world.model.team_changed()


def _case(world, chance):
    """Mostly a patient with an incident, and someone who would know of it."""
    model = world.model
    waiting = [reference for reference, patient in model.patients.items() if patient.incident]
    patient = chance.choice(waiting) if waiting and chance.random() < 0.9 else someone(world, chance)
    rung = model.patients[patient].incident.rung if model.patients[patient].incident else ()
    staff = sorted(world.staff)
    weights = [8 if world.staff[who].name in rung else 2 if who in DESKS else 1 for who in staff]
    return chance.choices(staff, weights)[0], patient


@chooser(20)
def _respond(world, chance):
    who, patient = _case(world, chance)
    outcome = records(who, patient, chance.choice(list(OUTCOMES)))
    look, take = looks(who, patient), acknowledges(who, patient)
    whole = [take, look] if who in world.model.contacts else [look, take]
    yield from chance.choice(
        [
            whole,
            whole,
            [*whole, outcome],
            [*whole, outcome],
            [take],
            [look],
            [outcome],
            [outcome],
            [reads(who, patient)],
        ]
    )


@chooser(8)
def _be_interrupted(world, chance):
    """The patient writes while someone has the outcomes in front of them."""
    who, patient = _case(world, chance)
    yield from (looks(who, patient), acknowledges(who, patient), looks(who, patient))
    for _ in range(chance.choice((1, 2))):
        yield types(patient, something_to_say(chance))
    outcome = records(who, patient, chance.choice(list(OUTCOMES)))
    yield chance.choice((outcome, outcome, reads(who, patient), minutes_pass(16)))


@chooser(3)
def _hand_over_or_write(world, chance):
    _, patient = _case(world, chance)
    colleague = chance.choice(list(world.model.team_of(world.model.patients[patient])))
    yield chance.choice((hands_over(patient, colleague), writes_to(patient)))


@chooser(2)
def _read_messages(world, chance):
    patient = someone(world, chance)
    both = [opens_record(patient), marks_messages_read(patient)]
    yield from chance.choice([both, both, both[:1], both[1:]])


@chooser(3)
def _move(world, chance):
    patient = someone(world, chance)
    elsewhere = [team for team in world.team_ids if team != world.model.patients[patient].team]
    yield moves(chance.choice(DESKS), patient, chance.choice(elsewhere))


@chooser(3)
def _change_the_record(world, chance):
    patient = someone(world, chance)
    if chance.random() < 0.1:
        yield discharges(patient)
    elif patient not in world.forms or chance.random() < 0.3:
        yield enters_form(patient, chance.choice((0, 1, 2, 3)), chance.choice((None, None, 10)))
    else:
        yield withdraws_form(patient)


@chooser(5)
def _come_or_go(world, chance):
    name = chance.choice(list(world.model.contacts))
    contact = world.model.contacts[name]
    if not contact.present:
        yield joins(name, chance.choice(WAYS))
    elif contact.blocking:
        yield contact_unblocks(name)
    elif chance.random() < 0.3:
        yield removes(chance.choice(DESKS), name)
    elif chance.random() < 0.5:
        yield contact_blocks(name, chance.random() < 0.5)
