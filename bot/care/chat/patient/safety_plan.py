"""A patient writes their own safety plan, a step at a time."""

from datetime import timedelta

from bot.care.messaging.patient_chat import PatientChat
from bot.care.record import worklist
from bot.conversation import waiting
from bot.conversation.screen import Screen, button
from bot.safety.crisis import LONGEST_PLAN_STEP, PLAN_STEPS
from bot.wording.phrasebook import italic, paragraphs

PLAN = "plan"
HELP = "help"
STEP_OPEN_FOR = timedelta(minutes=30)
"""Text that comes later than this is more likely a message than an answer."""


def show_plan(chat: PatientChat) -> None:
    words, written = chat.words, bool(chat.patient.safety_plan)
    chat.patient.waiting_for = None
    begin = button(words.label("plan.edit" if written else "plan.write"), PLAN, "begin")
    leave = button(words.label("plan.done" if written else "plan.later"), PLAN, "leave")
    chat.show(Screen(chat.lifelines() if written else words.say("plan.intro"), [[begin], [leave]]))


def step_awaited(chat: PatientChat) -> str | None:
    asked = chat.patient.waiting_for
    return (
        asked.step if isinstance(asked, waiting.PlanStep) and chat.work.now - asked.asked_at < STEP_OPEN_FOR else None
    )


def set_aside(chat: PatientChat) -> None:
    """So that what the patient types next reaches the team, and is not filed in the plan."""
    if isinstance(chat.patient.waiting_for, waiting.PlanStep):
        chat.patient.waiting_for = None


def answer_plan(chat: PatientChat, arguments: list[str]) -> bool:
    match arguments:
        case ["begin"]:
            ask_step(chat, PLAN_STEPS[0], in_place=False)
        case ["leave"]:
            _finish(chat)
        case ["next", step] if step in PLAN_STEPS:
            _move_on(chat, step)
        case ["clear", step] if isinstance(asked := chat.patient.waiting_for, waiting.PlanStep) and asked.step == step:
            _save(chat, {k: v for k, v in (chat.patient.safety_plan or {}).items() if k != step})
            _move_on(chat, step)
        case _:
            return False
    return True


def write_step(chat: PatientChat, step: str, text: str) -> bool:
    """False if the text is too long to keep in the plan."""
    if len(text) > LONGEST_PLAN_STEP:
        chat.tell(chat.words.say("plan.too_long", length=LONGEST_PLAN_STEP))
        ask_step(chat, step)
        return False
    _save(chat, (chat.patient.safety_plan or {}) | {step: text})
    _move_on(chat, step)
    return True


def ask_step(chat: PatientChat, step: str, in_place: bool = True) -> None:
    words, current = chat.words, (chat.patient.safety_plan or {}).get(step)
    chat.patient.waiting_for = waiting.PlanStep(step, chat.work.now)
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
    chat.show(Screen(text, [onward, [finish], [button(words.label("support.button"), HELP)]]), in_place)


def _save(chat: PatientChat, plan: dict[str, str]) -> None:
    if plan != (chat.patient.safety_plan or {}):
        chat.patient.safety_plan, chat.patient.plan_changed_at = plan, chat.work.now
        worklist.refresh(chat.work, chat.patient)


def _move_on(chat: PatientChat, step: str) -> None:
    if later := PLAN_STEPS[PLAN_STEPS.index(step) + 1 :]:
        ask_step(chat, later[0])
    else:
        _finish(chat)


def _finish(chat: PatientChat) -> None:
    chat.patient.waiting_for = None
    if chat.patient.safety_plan:
        chat.show(Screen(paragraphs(chat.lifelines(), chat.words.say("plan.saved"))))
    else:
        chat.show(Screen(chat.words.say("plan.empty")))
