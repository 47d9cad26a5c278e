"""A patient writes their own safety plan, a step at a time."""

from datetime import timedelta

from bot.care.visit import Visit
from bot.conversation.screen import Screen, button
from bot.safety.crisis import LONGEST_PLAN_STEP, PLAN_STEPS
from bot.wording.phrasebook import italic, paragraphs

PLAN = "plan"
HELP = "help"
STEP_OPEN_FOR = timedelta(minutes=30)
"""Text that comes later than this is more likely a message than an answer."""


def show_plan(visit: Visit) -> None:
    words, written = visit.words, bool(visit.patient.safety_plan)
    visit.patient.awaiting = None
    begin = button(words.label("plan.edit" if written else "plan.write"), PLAN, "begin")
    leave = button(words.label("plan.done" if written else "plan.later"), PLAN, "leave")
    visit.show(Screen(visit.lifelines() if written else words.say("plan.intro"), [[begin], [leave]]))


def step_awaited(visit: Visit) -> str | None:
    kind, *about = (visit.patient.awaiting or "").split(":")
    fresh = kind == PLAN and visit.work.now.timestamp() - int(about[1]) < STEP_OPEN_FOR.total_seconds()
    return about[0] if fresh else None


def set_aside(visit: Visit) -> None:
    """So that what the patient types next reaches the team, and is not filed in the plan."""
    if (visit.patient.awaiting or "").startswith(f"{PLAN}:"):
        visit.patient.awaiting = None


def answer_plan(visit: Visit, arguments: list[str]) -> bool:
    match arguments:
        case ["begin"]:
            ask_step(visit, PLAN_STEPS[0], in_place=False)
        case ["leave"]:
            _finish(visit)
        case ["next", step] if step in PLAN_STEPS:
            _move_on(visit, step)
        case ["clear", step] if (visit.patient.awaiting or "").startswith(f"{PLAN}:{step}:"):
            visit.patient.safety_plan = {k: v for k, v in (visit.patient.safety_plan or {}).items() if k != step}
            _move_on(visit, step)
        case _:
            return False
    return True


def write_step(visit: Visit, step: str, text: str) -> bool:
    """False if the text is too long to keep in the plan."""
    if len(text) > LONGEST_PLAN_STEP:
        visit.tell(visit.words.say("plan.too_long", length=LONGEST_PLAN_STEP))
        ask_step(visit, step)
        return False
    visit.patient.safety_plan = (visit.patient.safety_plan or {}) | {step: text}
    _move_on(visit, step)
    return True


def ask_step(visit: Visit, step: str, in_place: bool = True) -> None:
    words, current = visit.words, (visit.patient.safety_plan or {}).get(step)
    visit.patient.awaiting = f"{PLAN}:{step}:{int(visit.work.now.timestamp())}"
    title, question = words.label(f"plan.{step}_title"), words.label(f"plan.{step}_question")
    text = paragraphs(
        words.say("plan.step", number=PLAN_STEPS.index(step) + 1, title=title, question=question),
        current and words.say("plan.current", text=current),
        italic(words.say("plan.type_it")),
    )
    onward = [button(words.label("plan.keep" if current else "plan.skip"), PLAN, "next", step)]
    if current:
        onward.append(button(words.label("plan.clear"), PLAN, "clear", step))
    finish = button(words.label("plan.finish"), PLAN, "leave")
    visit.show(Screen(text, [onward, [finish], [button(words.label("support.button"), HELP)]]), in_place)


def _move_on(visit: Visit, step: str) -> None:
    if later := PLAN_STEPS[PLAN_STEPS.index(step) + 1 :]:
        ask_step(visit, later[0])
    else:
        _finish(visit)


def _finish(visit: Visit) -> None:
    visit.patient.awaiting = None
    if visit.patient.safety_plan:
        visit.show(Screen(paragraphs(visit.lifelines(), visit.words.say("plan.saved"))))
    else:
        visit.show(Screen(visit.words.say("plan.empty")))
