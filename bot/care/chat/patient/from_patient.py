"""Works out what a patient's tap or message means."""

import re

from bot.care.alerting import risk
from bot.care.chat.events import Said
from bot.care.chat.patient import answering, commands, joining, results, resume, safety_plan
from bot.care.messaging import outbox
from bot.care.messaging.patient_chat import PatientChat
from bot.care.monitoring import checkins, prompts
from bot.care.record import worklist
from bot.conversation import machine, questions, setup, waiting
from bot.conversation.screen import read_button, read_number
from bot.conversation.summary import PGI
from bot.instruments import get_instrument
from bot.outcomes.flags import Flag
from bot.safety.rules import is_risk
from bot.store.tables import CheckIn, PatientMessage, Priority
from bot.wording.phrasebook import paragraphs


def tapped(chat: PatientChat, data: str) -> str | None:
    """Returns the toast to show, if any."""
    action, arguments = read_button(data)
    if _obey(chat, action, arguments):
        return None
    if action == questions.ACTION and rescue_risk_tap(chat, arguments):
        resume.carry_on(chat, "support.carry_on")
    elif not chat.flooding and not resume.carry_on(chat, "question.stale", in_place=action == questions.ACTION):
        resume.show_status(chat, chat.words.say("status.stale"))
    return chat.words.label("status.stale")


def rescue_risk_tap(chat: PatientChat, arguments: list[str]) -> bool:
    """Whether a tap that changed no answer was a risk answer that the team had not heard, and now has."""
    if len(arguments) != 4:
        return False
    checkin_id, turn, step, answer = read_number(arguments[0]), read_number(arguments[1]), *arguments[2:]
    checkin = chat.work.session.get(CheckIn, checkin_id) if checkin_id else None
    if checkin is None or checkin.patient_id != chat.patient.id or turn is None or turn > checkin.turn:
        return False
    form = get_instrument(checkin.instrument)
    # Only a button that this patient really was shown counts.
    shown = step == form.safety_item and machine.has_reached(form, checkin.answers, step)
    offered = shown and answer in map(str, range(form.by_key[step].options))
    return offered and risk.unsaved_risk_tap(chat, checkin, int(answer))


def said(chat: PatientChat, message: Said) -> None:
    if message.command:
        command, rest = message.command
        # "/help I can't go on" is a message too.
        if command != "start" and (rest or command not in commands.MENU):
            keep(chat, message)
        commands.run(chat, command)
    elif not (message.kind == "text" and not message.edited and _typed_answer(chat, message)):
        keep(chat, message)
        # "3 - every day" is no answer that we can store, but it is plain what it means.
        risky = re.match(r"\W*([2-9])(?!\d)", message.text)
        if risky and not chat.patient.waiting_for and _rescue_typed_risk(chat, risky[1]):
            resume.carry_on(chat, "support.carry_on")
        # Several messages in a row need only the one reply.
        elif not chat.flooding and not (chat.patient.help_offered_at and _keyboard_is_unsent(chat)):
            thanks = chat.words.say("message.kept" if message.kind == "text" else "message.not_kept")
            resume.offer_help(chat, paragraphs(thanks, chat.words.say("message.if_urgent"), chat.crisis_lines()))


def _obey(chat: PatientChat, action: str, arguments: list[str]) -> bool:
    """False if the button is stale or forged."""
    match action, arguments:
        case questions.ACTION, [checkin_id, turn, step, move]:
            checkin = checkins.open_checkin(chat.work, chat.patient)
            live = checkin and (str(checkin.id), str(checkin.turn), checkin.step) == (checkin_id, turn, step)
            return bool(checkin and live and answering.make_move(chat, checkin, move))
        case safety_plan.HELP, []:
            safety_plan.set_aside(chat)
            risk.ask_for_help(chat)
            if not chat.flooding:
                resume.carry_on(chat, "support.carry_on")
            return True
        case prompts.START, [] | ["below"] if not chat.flooding:
            commands.check_in(chat, in_place=not arguments)
            return True
        case resume.CARRY_ON, [] if not chat.flooding:
            return resume.carry_on(chat)
        case setup.CONSENT, [choice]:
            return joining.answer_consent(chat, choice)
        case setup.SETUP, _:
            return joining.answer_setup(chat, arguments)
        case safety_plan.PLAN, _ if chat.patient.consented_at:
            obeyed = safety_plan.answer_plan(chat, arguments)
            if obeyed:
                _back_from_plan(chat)
            return obeyed
        case _, [checkin_id, choice] if action == PGI:
            return results.answer_pgi(chat, checkin_id, choice)
    return False


def _typed_answer(chat: PatientChat, message: Said) -> bool:
    """Whether the text was the answer to something that we asked."""
    text, patient = message.text.strip(), chat.patient
    if step := safety_plan.step_awaited(chat):
        if not safety_plan.write_step(chat, step, text):
            keep(chat, message)
        _back_from_plan(chat)
        return True
    safety_plan.set_aside(chat)
    if isinstance(patient.waiting_for, waiting.TimeZone):
        return joining.choose_zone(chat, text)
    if not (len(digit := text.rstrip(".")) == 1 and digit.isdecimal()):
        return False
    move = str(int(digit))
    if checkin_id := resume.pgi_awaited(chat):
        return results.answer_pgi(chat, checkin_id, move)
    checkin = None if patient.waiting_for else checkins.open_checkin(chat.work, patient)
    if checkin is None:
        return False
    form = get_instrument(checkin.instrument)
    item = form.by_key.get(checkin.step or "")
    if _keyboard_is_unsent(chat) and not (item and item.key == form.safety_item and is_risk(int(move))):
        # Typed twice because we were slow: it cannot be meant for a question they have not seen.
        # A risk answer is taken all the same, since a needless alert does less harm than a lost one.
        keep(chat, message)
        on_screen = item and machine.step_before(form, machine.State(item.key, checkin.answers))
        if on_screen and _rescue_typed_risk(chat, move, on_screen):
            resume.carry_on(chat, "support.carry_on")
    elif not (item and item.buttons == "numbers" and answering.make_move(chat, checkin, move)) and not chat.flooding:
        resume.carry_on(chat, "question.use_buttons")
    return True


def _rescue_typed_risk(chat: PatientChat, answer: str, on_screen: str | None = None) -> bool:
    """For typed text that changed no answer, if the safety question was the last that the patient saw."""
    last = checkins.last_begun(chat.work, chat.patient)
    return last is not None and rescue_risk_tap(
        chat, [str(last.id), str(last.turn), on_screen or last.step or "", answer]
    )


def _keyboard_is_unsent(chat: PatientChat) -> bool:
    queued = outbox.unsent(chat.work, outbox.chat_lane(chat.patient.chat_id or 0))
    keyboards = (row for row in queued if row.content.get("rows") and row.priority == Priority.REPLY)
    return any(row.claimed_by is None and not row.timeouts for row in keyboards)


def _back_from_plan(chat: PatientChat) -> None:
    if not chat.patient.waiting_for:
        resume.carry_on(chat, "question.resumed")


def keep(chat: PatientChat, message: Said) -> None:
    work, patient = chat.work, chat.patient
    work.session.add(PatientMessage(patient_id=patient.id, at=work.now, kind=message.kind, text=message.text or None))
    worklist.set_flags(patient, Flag(patient.flags) | Flag.UNREAD_MESSAGE)
    risk.heard_from(work, patient)
    if not chat.flooding and Flag(patient.flags) & (Flag.OPEN_ALERT | Flag.UNRESOLVED_ALERT):
        risk.pass_on_message(work, patient, message.text or f"({message.kind})")
