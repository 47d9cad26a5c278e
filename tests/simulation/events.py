"""What happens by itself: time, steps of the clock, outages and crashes."""

from tests.simulation.front_ends import Dashboard
from tests.simulation.moves import action, chooser
from tests.simulation.state import MINUTE, NEVER
from tests.simulation.wires import TELEGRAM_FAULTS

# Just short of and just past each of the promised times.
MINUTES = {0.2: 4, 1.1: 8, 4: 3, 7: 3, 14: 2, 16: 8, 31: 4, 61: 3, 1450: 2, 4300: 1, 4330: 1, 10100: 1, 39000: 0.5}


@action
def minutes_pass(world, minutes):
    with world.step():
        world.move_clock(minutes * MINUTE)
        world.model.time_passed(minutes * MINUTE)
        world.service.sweep()


@action
def clock_steps(world, minutes):
    with world.step():
        world.model.clock_stepped(minutes * MINUTE)
        world.service.step_clock(minutes * MINUTE)
        # A step can rightly end a session.
        world.staff[Dashboard.name].token = None


@action
def telegram_is(world, fault):
    with world.step():
        world.service.telegram.fault, world.model.trouble_until = fault, NEVER


@action
def mail_is_down(world):
    with world.step():
        world.service.mail.down, world.model.trouble_until = True, NEVER


@action
def twilio_is_down(world):
    with world.step():
        world.service.twilio.down, world.model.trouble_until = True, NEVER


@action
def sending_works_again(world):
    if world.model.trouble_until == NEVER:
        with world.step():
            world.service.telegram.fault, world.service.mail.down = None, False
            world.service.twilio.down = False
            world.model.trouble_until = world.model.now


@action
def restarts(world):
    with world.step():
        world.service.restart()


@action
def will_die_while_sending(world):
    """After the next messages have gone, and before that is recorded."""
    world.service.dies_while_sending = True


@chooser(20)
def _wait(world, chance):
    for _ in range(chance.choice((1, 1, 1, 3))):
        yield minutes_pass(chance.choices(list(MINUTES), MINUTES.values())[0])


@chooser(2)
def _step_the_clock(world, chance):
    """Half are mistakes, and are put right."""
    minutes = chance.choice((2, 20, 60, 1500, 14400, 525600)) * chance.choice((-1, -1, 1))
    yield clock_steps(minutes)
    if chance.random() < 0.5:
        yield from (minutes_pass(chance.choice((0.2, 16))), clock_steps(-minutes))


@chooser(2)
def _break_sending(world, chance):
    yield chance.choice([*map(telegram_is, TELEGRAM_FAULTS), *[mail_is_down(), twilio_is_down()] * 2])


@chooser(12)
def _mend_sending(world, chance):
    if world.model.trouble_until == NEVER:
        yield from (sending_works_again(), minutes_pass(chance.choice((0.2, 1.1, 7))))


@chooser(3)
def _crash(world, chance):
    yield chance.choice((restarts(), will_die_while_sending()))
