"""Takes a patient through a check-in."""

from bot.care import checkins, prompts, risk, standing
from bot.care.chat import results
from bot.care.visit import Visit
from bot.care.wordings import stored_wording
from bot.conversation import machine
from bot.conversation.questions import Questionnaire
from bot.conversation.screen import Screen
from bot.instruments import get_instrument
from bot.schedule.reminders import RESUMABLE_FOR
from bot.store.tables import Amendment, CheckIn, CheckInStatus, PromptStatus
from bot.wording.phrasebook import Html


def start_or_resume(visit: Visit, in_place: bool = True) -> None:
    work, patient = visit.work, visit.patient
    patient.awaiting = None
    if checkin := checkins.open_checkin(work, patient):
        notice = "question.resumed" if checkin.answers else None
    else:
        last = checkins.last_begun(work, patient)
        lapsed = last and last.status == CheckInStatus.EXPIRED and last.answers
        recently = last and RESUMABLE_FOR <= work.now - last.started_at < 5 * RESUMABLE_FOR
        notice = "question.restarted" if lapsed and recently else None if last else "question.first"
        checkin = checkins.begin(work, patient)
    visit.show(question(visit, checkin, visit.words.say(notice) if notice else None), in_place)


def question(visit: Visit, checkin: CheckIn, notice: Html | None = None) -> Screen:
    wording = stored_wording(visit.work, checkin.wording_id or "")
    form = get_instrument(checkin.instrument)
    return Questionnaire(checkin.id, form, wording, visit.words, _state(checkin)).screen(notice)


def make_move(visit: Visit, checkin: CheckIn, move: str) -> bool:
    """False, with nothing changed, if the move is not one that this step offers."""
    work, patient = visit.work, visit.patient
    form, before = get_instrument(checkin.instrument), _state(checkin)
    after = machine.advance(form, before, move)
    if after is None:
        return False
    checkin.step, checkin.turn, checkin.amending = after.step, after.turn, after.amending
    checkin.answers = dict(after.answers)
    for key, old in before.answers.items():
        if (new := after.answers.get(key)) != old:
            work.session.add(Amendment(checkin_id=checkin.id, at=work.now, item=key, old=old, new=new))
    patient.awaiting = None
    risk.heard_from(work, patient)

    notice = None
    if before.step == form.safety_item and move != machine.BACK:
        alert = risk.safety_answer_given(work, checkin, form.safety_answer(before.answers), int(move))
        if alert:
            risk.offer_support(visit, alert, "support.risk")
            notice = visit.words.say("support.carry_on")
    if after.step == machine.SENT:
        _finish(visit, checkin)
    else:
        visit.show(question(visit, checkin, notice))
    return True


def _finish(visit: Visit, checkin: CheckIn) -> None:
    work, patient = visit.work, visit.patient
    first = not checkins.has_checked_in(work, patient)
    prompts.settle(work, patient, PromptStatus.ANSWERED)
    checkins.complete(work, checkin)
    patient.missed_in_a_row, patient.silent_at = 0, None
    standing.refresh(work, patient)
    if first:
        prompts.reschedule(work, patient)
    prompts.count_early_answer(work, patient)
    results.sum_up(visit, checkin)


def _state(checkin: CheckIn) -> machine.State:
    return machine.State(checkin.step or machine.SENT, checkin.answers, checkin.turn, checkin.amending)
