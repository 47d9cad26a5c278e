"""Takes a patient through a check-in."""

from bot.care.alerting import risk
from bot.care.chat.patient import results
from bot.care.messaging import holding
from bot.care.messaging.patient_chat import PatientChat
from bot.care.messaging.wordings import stored_wording
from bot.care.monitoring import checkins, prompts
from bot.care.record import worklist
from bot.conversation import machine
from bot.conversation.questions import Questionnaire
from bot.conversation.screen import Screen
from bot.instruments import get_instrument
from bot.schedule.reminders import RESUMABLE_FOR
from bot.store.tables import Amendment, CheckIn, CheckInStatus, PromptStatus
from bot.wording.phrasebook import Html


def start_or_resume(chat: PatientChat, in_place: bool = True) -> None:
    work, patient = chat.work, chat.patient
    patient.waiting_for = None
    if checkin := checkins.open_checkin(work, patient):
        notice = "question.resumed" if checkin.answers else None
    else:
        last = checkins.last_begun(work, patient)
        lapsed = last and last.status == CheckInStatus.EXPIRED and last.answers
        recently = last and RESUMABLE_FOR <= work.now - last.started_at < 5 * RESUMABLE_FOR
        notice = "question.restarted" if lapsed and recently else None if last else "question.first"
        checkin = checkins.begin(work, patient)
    chat.show(question(chat, checkin, chat.words.say(notice) if notice else None), in_place)


def question(chat: PatientChat, checkin: CheckIn, notice: Html | None = None) -> Screen:
    checkin.asked_in = chat.place.id if chat.place else None
    wording = stored_wording(chat.work, checkin.wording_id or "")
    form = get_instrument(checkin.instrument)
    return Questionnaire(checkin.id, form, wording, chat.words, _state(checkin)).screen(notice)


def make_move(chat: PatientChat, checkin: CheckIn, move: str) -> bool:
    """False, with nothing changed, if the move is not one that this step offers."""
    work, patient = chat.work, chat.patient
    form, before = get_instrument(checkin.instrument), _state(checkin)
    after = machine.advance(form, before, move)
    if after is None:
        return False
    checkin.step, checkin.turn, checkin.amending = after.step, after.turn, after.amending
    checkin.answers = dict(after.answers)
    for key, old in before.answers.items():
        if (new := after.answers.get(key)) != old:
            work.session.add(Amendment(checkin_id=checkin.id, at=work.now, item=key, old=old, new=new))
    patient.waiting_for = None
    risk.heard_from(work, patient)

    answered_safety_item = before.step == form.safety_item and move != machine.BACK
    earlier = form.safety_answer(before.answers)
    if answered_safety_item and (alert := risk.safety_answer_given(work, checkin, earlier, int(move))):
        risk.offer_support(chat, alert, "support.risk")
        holding.show(chat)
    elif after.step == machine.SENT:
        _finish(chat, checkin)
    else:
        chat.show(question(chat, checkin))
    return True


def _finish(chat: PatientChat, checkin: CheckIn) -> None:
    work, patient = chat.work, chat.patient
    first = not checkins.has_checked_in(work, patient)
    prompts.settle(work, patient, PromptStatus.ANSWERED)
    checkins.complete(work, checkin)
    patient.missed_in_a_row, patient.silent_at = 0, None
    worklist.refresh(work, patient)
    if first:
        prompts.reschedule(work, patient)
    prompts.count_early_answer(work, patient)
    results.sum_up(chat, checkin)


def _state(checkin: CheckIn) -> machine.State:
    return machine.State(checkin.step or machine.SENT, checkin.answers, checkin.turn, checkin.amending)
