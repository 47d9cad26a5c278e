"""What each channel adds to the service: a sender, routes and something that listens."""

from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from typing import Any

from fastapi import APIRouter

from bot.care.clinic import Clinic
from bot.care.messaging.channel import channel_named
from bot.channels.outgoing import ChannelSender, NotSetUp
from bot.delivery import results
from bot.health import Pulse
from bot.settings import Settings
from bot.store.locks import Locks
from bot.store.tables import Way


@dataclass
class Wiring:
    senders: dict[str, ChannelSender]
    routes: list[APIRouter]
    listeners: list[Callable[[], Coroutine[Any, Any, None]]] = field(default_factory=list)

    def add_if_not_set_up(self, way: Way, settings: Settings) -> bool:
        if reason := channel_named(way).not_set_up(settings):
            self.senders[way] = NotSetUp(reason)
        return reason is not None

    async def add_email_and_twilio(self, stack: AsyncExitStack, clinic: Clinic, locks: Locks, pulse: Pulse) -> None:
        """Each is imported only if it is set up, to save memory."""
        settings = clinic.settings
        if not self.add_if_not_set_up(Way.EMAIL, settings):
            from bot.channels.email.sending import EmailSender

            self.senders[Way.EMAIL] = EmailSender(settings, clinic.clock)
        if not self.add_if_not_set_up(Way.SMS, settings):
            from bot.channels.twilio.client import Twilio
            from bot.channels.twilio.intake import TextIntake
            from bot.channels.twilio.polling import Poller
            from bot.channels.twilio.sending import TwilioSender
            from bot.channels.twilio.webhooks import twilio_router

            twilio, intake = await stack.enter_async_context(Twilio(settings)), TextIntake(clinic, pulse)
            self.senders[Way.SMS] = TwilioSender(twilio, settings)
            self.routes.append(twilio_router(clinic, intake, results.record))
            self.listeners.append(
                Poller(clinic, twilio, intake, locks, pulse, results.to_ask_about, results.record).run
            )
        self.senders[Way.CALL] = self.senders[Way.SMS]
