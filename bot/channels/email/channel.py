"""E-mail carries links and pages. Nothing comes in by it."""

from bot.care.messaging.channel import ChatChannel
from bot.settings import Settings

RATE = 5


class EmailChannel(ChatChannel):
    label = "E-mail"
    lookup_kind = "e-mail address"

    def not_set_up(self, settings: Settings) -> str | None:
        return None if settings.smtp_url else "E-mail is not set up. Set QIDSBOT_SMTP_URL and QIDSBOT_EMAIL_FROM."

    def rate(self, settings: Settings) -> float:
        return RATE if settings.telegram_rate else 0


CHANNEL = EmailChannel()
