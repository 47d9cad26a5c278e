"""The short screen that keeps crisis lines or a reply in view, in place of whatever would have come next."""

from bot.care.messaging.patient_chat import PatientChat
from bot.conversation import waiting
from bot.conversation.screen import Screen, button

CARRY_ON = "on"


def show(chat: PatientChat, message: str = "support.carry_on") -> None:
    chat.patient.waiting_for = chat.patient.waiting_for or waiting.Continue()
    onward = button(chat.words.label("support.continue"), CARRY_ON, "here")
    chat.show(Screen(chat.words.say(message), [[onward]]), in_place=False)
