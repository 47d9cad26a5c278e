"""Shows a patient where they are, and the way on from there."""

from bot.care import checkins, outbox, prompts
from bot.care.chat import answering, joining, planning, results
from bot.care.clinic import Work
from bot.care.visit import Visit
from bot.conversation.screen import Screen, button
from bot.conversation.summary import PGI, pgi_question
from bot.schedule.reminders import next_waking
from bot.store.tables import Patient, PatientStatus, Priority
from bot.wording.phrasebook import Html, paragraphs

CARRY_ON = "on"


def carry_on(visit: Visit, notice: str | None = None, in_place: bool = False) -> bool:
    """Shows again whatever the patient was in the middle of. False if there is nothing."""
    patient = visit.patient
    if not planning.step_awaited(visit):
        planning.set_aside(visit)
    if patient.status == PatientStatus.INVITED:
        joining.ask_consent(visit)
    elif step := planning.step_awaited(visit):
        planning.ask_step(visit, step, in_place)
    elif checkin_id := pgi_awaited(visit):
        visit.show(pgi_question(visit.words, int(checkin_id)), in_place)
    elif not patient.awaiting and (checkin := checkins.open_checkin(visit.work, patient)):
        visit.show(answering.question(visit, checkin, visit.words.say(notice) if notice else None), in_place)
    elif patient.awaiting or _still_joining(visit):
        # Spent here, so that the message it came from is not overwritten.
        visit.tapped = visit.tapped if in_place else None
        joining.ask_schedule(visit)
    else:
        return False
    return True


def _still_joining(visit: Visit) -> bool:
    return visit.patient.status == PatientStatus.ACTIVE and not joining.is_settled(visit)


def pgi_awaited(visit: Visit) -> str | None:
    kind, _, checkin_id = (visit.patient.awaiting or "").partition(":")
    return checkin_id if kind == PGI else None


def show_status(visit: Visit, opening: Html | None = None) -> None:
    words, status = visit.words, visit.patient.status
    if status == PatientStatus.ACTIVE:
        text = results.next_date(visit, "status.idle") or words.say("status.idle_unscheduled")
        start = (
            [[button(words.label("prompt.start"), prompts.START)]]
            if prompts.is_waiting(visit.work, visit.patient)
            else []
        )
        visit.show(Screen(paragraphs(opening, words.say("prompt.reminder") if start else text), start), in_place=False)
    else:
        visit.show(Screen(paragraphs(opening, words.say(f"status.{status}"))), in_place=False)


def offer_help(visit: Visit, text: Html, silent: bool = False) -> None:
    """A reply with the help button and, above it, the way back to anything that it interrupts."""
    work, patient, words = visit.work, visit.patient, visit.words
    planning.set_aside(visit)
    rows = [[button(words.label("support.button"), planning.HELP)]]
    if patient.status == PatientStatus.INVITED or patient.awaiting or _still_joining(visit):
        rows.insert(0, [button(words.label("message.carry_on"), CARRY_ON)])
    elif checkins.open_checkin(work, patient):
        rows.insert(0, [button(words.label("prompt.carry_on"), CARRY_ON)])
    elif prompts.is_waiting(work, patient):
        rows.insert(0, [button(words.label("prompt.start"), prompts.START, "below")])
    visit.show(Screen(text, rows), in_place=False, silent=silent)
    patient.help_offered_at = work.now


def show_after_outage(work: Work, patient: Patient) -> None:
    """Telegram drops taps that wait over 150 seconds, so the patient may think we have heard what we never got."""
    if patient.chat is None or patient.chat.blocked or patient.chat.keyboard_message_id is None:
        return
    visit, asleep = Visit(work, patient), next_waking(work.now, patient.zone) > work.now
    if patient.help_offered_at:
        offer_help(visit, paragraphs(visit.words.say("help.outage"), visit.crisis_lines()), silent=asleep)
    elif not patient.awaiting and (checkin := checkins.open_checkin(work, patient)):
        outbox.withdraw_prompts(work, patient.chat_id)
        screen = answering.question(visit, checkin, visit.words.say("question.outage"))
        visit.show(screen, priority=Priority.PROMPT, silent=asleep)
