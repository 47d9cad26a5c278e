"""Telegram's limits and links. Commands import this, so it stays clear of the client library."""

from bot.care.clinic import Work
from bot.care.messaging.channel import Address, ChatChannel, ChatPace
from bot.errors import Problem
from bot.settings import Settings
from bot.store.facts import get_fact, set_fact

NAME = "telegram"

# Telegram allows about one a second in a chat, with bursts, and 20 a minute in a group.
PRIVATE_CHAT = ChatPace(gap=1, burst=20)
GROUP = ChatPace(gap=4, burst=5)


class TelegramChannel:
    label = "Telegram"
    lookup_kind = "chat"
    longest_text = 4096

    def is_group(self, address: Address) -> bool:
        return int(address) < 0

    def can_invite(self, work: Work) -> bool:
        return bot_username(work) is not None

    def invitation_links(self, work: Work, code: str) -> tuple[str, str]:
        if (username := bot_username(work)) is None:
            raise Problem("The bot's username is not known yet. Set QIDSBOT_TELEGRAM_TOKEN, or QIDSBOT_BOT_USERNAME.")
        return f"https://t.me/{username}?start={code}", f"https://t.me/{username}?startgroup={code}"

    def rate(self, settings: Settings) -> float:
        return settings.telegram_rate

    def chat_pace(self, address: Address) -> ChatPace:
        return GROUP if self.is_group(address) else PRIVATE_CHAT


CHANNEL: ChatChannel = TelegramChannel()


def bot_username(work: Work) -> str | None:
    named = work.settings.bot_username
    return named.removeprefix("@") if named else get_fact(work.session, _username_fact(work.settings))


def remember_username(work: Work, username: str) -> None:
    for name in {"username", _username_fact(work.settings)}:
        set_fact(work.session, name, username)


def _username_fact(settings: Settings) -> str:
    """By the bot's id, so that a new token never gives out links to the old bot."""
    token = settings.telegram_token
    return f"username of bot {token.get_secret_value().partition(':')[0]}" if token else "username"
