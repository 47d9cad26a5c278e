"""Hears risk in whatever a patient sends. It does not depend on the conversation, so it works when that fails."""

from enum import Enum

from sqlalchemy import select

from bot.care.alerting import risk
from bot.care.chat.events import Said
from bot.care.clinic import if_possible
from bot.care.messaging import outbox
from bot.care.messaging.patient_chat import PatientChat
from bot.care.messaging.wordings import stored_wording
from bot.care.monitoring import checkins
from bot.care.record import messages
from bot.conversation import machine, waiting
from bot.conversation.screen import read_number
from bot.instruments import all_instruments, get_instrument
from bot.safety import typed_answers
from bot.safety.phrases import Match
from bot.store.tables import CheckIn, Priority

EDITS_REACH_BACK = 5
"""Check-ins."""


class Heard(Enum):
    RISK = "the team is alerted, and the patient has the crisis lines"
    PASSED_ON = "it rings whoever has the incident"
    KEPT = "it waits on the worklist"


def words_of_risk(chat: PatientChat, message: Said) -> Match | None:
    # A contact card holds somebody else's name, which may well be a suicide helpline's.
    if message.kind != "contact" and (phrases := chat.work.clinic.phrases):
        return phrases.find(message.text)
    return None


def hear(chat: PatientChat, message: Said, match: Match | None) -> Heard:
    """For anything that was not just an answer or a command. `match` is its `words_of_risk`."""
    work, patient = chat.work, chat.patient
    messages.keep(work, patient, "edit" if message.edited else message.kind, message.text)
    risk.heard_from(work, patient)
    alert = risk.wrote_of_risk(work, patient, match) if match else None
    answer = None
    with if_possible("reading a message as an answer"):
        answer = _risk_answer_in(chat, message)
    alert = (answer and risk.unsaved_risk_answer(work, *answer, "wrote what reads as")) or alert
    if alert:
        risk.offer_support(chat, alert, "support.risk", in_place=False)
        return Heard.RISK
    return Heard.PASSED_ON if risk.pass_on_messages(work, patient) else Heard.KEPT


def pass_on_if_in_incident(chat: PatientChat, kind: str, text: str) -> None:
    """For text that was meant for us, and is worth a person's time only in an incident."""
    if risk.messages_ring(chat.work, chat.patient):
        messages.keep(chat.work, chat.patient, kind, text)
        risk.heard_from(chat.work, chat.patient)
        risk.pass_on_messages(chat.work, chat.patient)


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
    shown = step == form.safety_item and machine.has_reached(form, checkin.answers, machine.opener(form, step))
    offered = shown and answer in map(str, range(form.by_key[step].options))
    return offered and unsaved_risk_tap(chat, checkin, int(answer))


def unsaved_risk_tap(chat: PatientChat, checkin: CheckIn, answer: int) -> bool:
    if alert := risk.unsaved_risk_answer(chat.work, checkin, answer, "tapped"):
        risk.offer_support(chat, alert, "support.risk", in_place=False)
    return alert is not None


def remember_place(chat: PatientChat, message: Said) -> None:
    """So that we know, if it is edited later, that it was typed at the safety question."""
    if message.message_id and not message.edited and (checkin := _at_safety_question(chat, message)):
        checkin.typed_at_safety_item = [*(checkin.typed_at_safety_item or [])[-50:], message.message_id]


def keyboard_is_unsent(chat: PatientChat) -> bool:
    queued = outbox.unsent(chat.work, outbox.chat_lane(chat.patient.chat_id or 0))
    keyboards = (row for row in queued if row.content.get("rows") and row.priority == Priority.REPLY)
    return any(row.claimed_by is None and not row.timeouts for row in keyboards)


def _risk_answer_in(chat: PatientChat, message: Said) -> tuple[CheckIn, int] | None:
    if message.kind in ("location", "contact"):
        return None
    checkin = (_typed_there(chat, message) if message.edited else None) or _at_safety_question(chat, message)
    if checkin is None:
        return None
    form = get_instrument(checkin.instrument)
    options = stored_wording(chat.work, checkin.wording_id or "").items[form.safety_item or ""].options
    answer = typed_answers.risk_answer_in(message.text, form, options, chat.patient.language)
    return None if answer is None else (checkin, answer)


def _typed_there(chat: PatientChat, edit: Said) -> CheckIn | None:
    theirs = select(CheckIn).where(CheckIn.patient_id == chat.patient.id).order_by(CheckIn.started_at.desc())
    recent = chat.work.session.scalars(theirs.limit(EDITS_REACH_BACK))
    return next((checkin for checkin in recent if edit.message_id in (checkin.typed_at_safety_item or ())), None)


def _at_safety_question(chat: PatientChat, message: Said) -> CheckIn | None:
    """The check-in, if its safety question is the last that the patient saw, or is what they are going back to."""
    patient, checkin = chat.patient, checkins.last_begun(chat.work, chat.patient)
    form = all_instruments().get(checkin.instrument) if checkin else None
    if not (checkin and checkin.step and form and form.safety_item):
        return None
    item, reached = form.by_key[form.safety_item], form.safety_item in checkin.answers
    if (
        reached
        and typed_answers.names_question(message.text, item.number)
        and typed_answers.is_correction(message.text, patient.language)
    ):
        return checkin
    held = isinstance(patient.waiting_for, waiting.Continue)
    if patient.waiting_for and not held:
        return None
    if checkin.step == item.key:
        return checkin
    if not reached or checkin.step in (machine.SENT, machine.CHOOSE):
        return None
    asked = [*machine.questions(form, checkin.answers), machine.REVIEW]
    just_after = asked.index(machine.opener(form, checkin.step)) == asked.index(machine.opener(form, item.key)) + 1
    unseen = held or keyboard_is_unsent(chat)
    return checkin if just_after and (unseen or typed_answers.is_correction(message.text, patient.language)) else None
