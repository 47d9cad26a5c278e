"""Works out what a patient's tap or message means."""

import re

from bot.care import checkins, outbox, prompts, risk, standing
from bot.care.chat import answering, bearings, commands, joining, planning, results
from bot.care.chat.events import Said
from bot.care.visit import Visit
from bot.conversation import machine, questions, setup
from bot.conversation.screen import read_button, read_number
from bot.conversation.summary import PGI
from bot.instruments import get_instrument
from bot.outcomes.flags import Flag
from bot.safety.rules import is_risk
from bot.store.tables import CheckIn, PatientMessage, Priority
from bot.wording.phrasebook import paragraphs


def tapped(visit: Visit, data: str) -> str | None:
    """Returns the toast to show, if any."""
    action, arguments = read_button(data)
    if _obey(visit, action, arguments):
        return None
    if action == questions.ACTION and rescue_risk_tap(visit, arguments):
        bearings.carry_on(visit, "support.carry_on")
    elif not visit.flooding and not bearings.carry_on(visit, "question.stale", in_place=action == questions.ACTION):
        bearings.show_status(visit, visit.words.say("status.stale"))
    return visit.words.label("status.stale")


def rescue_risk_tap(visit: Visit, arguments: list[str]) -> bool:
    """Whether a tap that changed no answer was a risk answer that the team had not heard, and now has."""
    if len(arguments) != 4:
        return False
    checkin_id, turn, step, answer = read_number(arguments[0]), read_number(arguments[1]), *arguments[2:]
    checkin = visit.work.session.get(CheckIn, checkin_id) if checkin_id else None
    if checkin is None or checkin.patient_id != visit.patient.id or turn is None or turn > checkin.turn:
        return False
    form = get_instrument(checkin.instrument)
    # Only a button that this patient really was shown counts.
    shown = step == form.safety_item and machine.has_reached(form, checkin.answers, step)
    offered = shown and answer in map(str, range(form.by_key[step].options))
    return offered and risk.unsaved_risk_tap(visit, checkin, int(answer))


def said(visit: Visit, message: Said) -> None:
    if message.command:
        command, rest = message.command
        # "/help I can't go on" is a message too.
        if command != "start" and (rest or command not in commands.MENU):
            keep(visit, message)
        commands.run(visit, command)
    elif not (message.kind == "text" and not message.edited and _typed_answer(visit, message)):
        keep(visit, message)
        # "3 - every day" is no answer that we can store, but it is plain what it means.
        risky = re.match(r"\W*([2-9])(?!\d)", message.text)
        if risky and not visit.patient.awaiting and _rescue_typed_risk(visit, risky[1]):
            bearings.carry_on(visit, "support.carry_on")
        # Several messages in a row need only the one reply.
        elif not visit.flooding and not (visit.patient.help_offered_at and _keyboard_is_unsent(visit)):
            thanks = visit.words.say("message.kept" if message.kind == "text" else "message.not_kept")
            bearings.offer_help(visit, paragraphs(thanks, visit.words.say("message.if_urgent"), visit.crisis_lines()))


def _obey(visit: Visit, action: str, arguments: list[str]) -> bool:
    """False if the button is stale or forged."""
    match action, arguments:
        case questions.ACTION, [checkin_id, turn, step, move]:
            checkin = checkins.open_checkin(visit.work, visit.patient)
            live = checkin and (str(checkin.id), str(checkin.turn), checkin.step) == (checkin_id, turn, step)
            return bool(checkin and live and answering.make_move(visit, checkin, move))
        case planning.HELP, []:
            planning.set_aside(visit)
            risk.ask_for_help(visit)
            if not visit.flooding:
                bearings.carry_on(visit, "support.carry_on")
            return True
        case prompts.START, [] | ["below"] if not visit.flooding:
            commands.check_in(visit, in_place=not arguments)
            return True
        case bearings.CARRY_ON, [] if not visit.flooding:
            return bearings.carry_on(visit)
        case setup.CONSENT, [choice]:
            return joining.answer_consent(visit, choice)
        case setup.SETUP, _:
            return joining.answer_setup(visit, arguments)
        case planning.PLAN, _ if visit.patient.consented_at:
            obeyed = planning.answer_plan(visit, arguments)
            if obeyed:
                _back_from_plan(visit)
            return obeyed
        case _, [checkin_id, choice] if action == PGI:
            return results.answer_pgi(visit, checkin_id, choice)
    return False


def _typed_answer(visit: Visit, message: Said) -> bool:
    """Whether the text was the answer to something that we asked."""
    text, patient = message.text.strip(), visit.patient
    if step := planning.step_awaited(visit):
        if not planning.write_step(visit, step, text):
            keep(visit, message)
        _back_from_plan(visit)
        return True
    planning.set_aside(visit)
    if patient.awaiting == joining.CHOOSING_ZONE:
        return joining.choose_zone(visit, text)
    if not (len(digit := text.rstrip(".")) == 1 and digit.isdecimal()):
        return False
    move = str(int(digit))
    if checkin_id := bearings.pgi_awaited(visit):
        return results.answer_pgi(visit, checkin_id, move)
    checkin = None if patient.awaiting else checkins.open_checkin(visit.work, patient)
    if checkin is None:
        return False
    form = get_instrument(checkin.instrument)
    item = form.by_key.get(checkin.step or "")
    if _keyboard_is_unsent(visit) and not (item and item.key == form.safety_item and is_risk(int(move))):
        # Typed twice because we were slow: it cannot be meant for a question they have not seen.
        # A risk answer is taken all the same, since a needless alert does less harm than a lost one.
        keep(visit, message)
        on_screen = item and machine.step_before(form, machine.State(item.key, checkin.answers))
        if on_screen and _rescue_typed_risk(visit, move, on_screen):
            bearings.carry_on(visit, "support.carry_on")
    elif not (item and item.buttons == "numbers" and answering.make_move(visit, checkin, move)) and not visit.flooding:
        bearings.carry_on(visit, "question.use_buttons")
    return True


def _rescue_typed_risk(visit: Visit, answer: str, on_screen: str | None = None) -> bool:
    """For typed text that changed no answer, if the safety question was the last that the patient saw."""
    last = checkins.last_begun(visit.work, visit.patient)
    return last is not None and rescue_risk_tap(
        visit, [str(last.id), str(last.turn), on_screen or last.step or "", answer]
    )


def _keyboard_is_unsent(visit: Visit) -> bool:
    waiting = outbox.unsent(visit.work, outbox.chat_lane(visit.patient.chat_id or 0))
    keyboards = (row for row in waiting if row.content.get("rows") and row.priority == Priority.REPLY)
    return any(row.claimed_by is None and not row.timeouts for row in keyboards)


def _back_from_plan(visit: Visit) -> None:
    if not visit.patient.awaiting:
        bearings.carry_on(visit, "question.resumed")


def keep(visit: Visit, message: Said) -> None:
    work, patient = visit.work, visit.patient
    work.session.add(PatientMessage(patient_id=patient.id, at=work.now, kind=message.kind, text=message.text or None))
    standing.set_flags(patient, Flag(patient.flags) | Flag.UNREAD_MESSAGE)
    risk.heard_from(work, patient)
    if not visit.flooding and Flag(patient.flags) & (Flag.OPEN_ALERT | Flag.UNRESOLVED_ALERT):
        risk.pass_on_message(work, patient, message.text or f"({message.kind})")
