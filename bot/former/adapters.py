"""Released functions, classes and attributes whose job is now done another way."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import TYPE_CHECKING, TypeVar

from bot.background import Background
from bot.care.clinic import Clinic, Work
from bot.care.messaging import channel
from bot.channels.apprise.sending import AppriseSender
from bot.channels.outgoing import SECOND_CHANNELS
from bot.channels.telegram.channel import NAME
from bot.channels.telegram.client import Telegram
from bot.channels.telegram.sending import TelegramSender
from bot.conversation import waiting
from bot.delivery.sender import OutboxSender, sender_lock
from bot.health import Pulse
from bot.store.locks import Locks
from bot.store.tables import Patient

if TYPE_CHECKING:
    from bot.dashboard.requests.request_context import RequestContext

T = TypeVar("T")


class Sender(OutboxSender):
    def __init__(self, clinic: Clinic, telegram: Telegram, background: Background, locks: Locks, pulse: Pulse) -> None:
        super().__init__(
            clinic, {NAME: TelegramSender(telegram, background), SECOND_CHANNELS: AppriseSender()}, locks, pulse
        )


def seat_lock(seat: int) -> str:
    return sender_lock(seat)


def change_patient(
    self: "RequestContext",
    patient_id: int,
    action: str,
    use_case: Callable[[Work, Patient], T],
    detail: str | None = None,
) -> T:
    def change(work: Work) -> T:
        patient = self.staff.patient(work, patient_id, lock=True)
        work.audit(self.staff.actor, action, patient_id, detail)
        return use_case(work, patient)

    return self.clinic.do(change)


def _packed(patient: Patient) -> str | None:
    match patient.waiting_for:
        case waiting.TimeZone():
            return "zone"
        case waiting.DayAndTime():
            return "slot"
        case waiting.OverallChange(checkin_id):
            return f"pgi:{checkin_id}"
        case waiting.PlanStep(step, asked_at):
            return f"plan:{step}:{int(asked_at.timestamp())}"
    return None


def _unpack(patient: Patient, packed: str | None) -> None:
    match (packed or "").split(":"):
        case ["zone"]:
            patient.waiting_for = waiting.TimeZone()
        case ["slot"]:
            patient.waiting_for = waiting.DayAndTime()
        case ["pgi", checkin_id]:
            patient.waiting_for = waiting.OverallChange(int(checkin_id))
        case ["plan", step, asked]:
            patient.waiting_for = waiting.PlanStep(step, datetime.fromtimestamp(int(asked), UTC))
        case _:
            patient.waiting_for = None


awaiting = property(_packed, _unpack)
is_group = property(channel.is_group)
