"""Telegram's limits and links. Commands import this, so it stays clear of the client library."""

from sqlalchemy import select

from bot.care.clinic import Work
from bot.care.messaging.channel import Address, ChatPace, InvitingChannel
from bot.errors import Problem
from bot.settings import Settings
from bot.store.facts import get_fact, set_fact
from bot.store.tables import Fact

NAME = "telegram"
OUR_BOT, USERNAME_OF = "bot id", "username of bot "
WRONG_BOT = (
    "QIDSBOT_TELEGRAM_TOKEN is for a different bot. Everyone here is linked to @{}, and no other can reach them."
)
WRONG_BOT_FIX = "Set that bot's token again or, to change bots on purpose, run `qidsbot change-bot`."

# Telegram allows about one a second in a chat, with bursts, and 20 a minute in a group.
PRIVATE_CHAT = ChatPace(gap=1, burst=20)
GROUP = ChatPace(gap=4, burst=5)


class TelegramChannel(InvitingChannel):
    label = "Telegram"
    lookup_kind = "chat"

    def not_set_up(self, settings: Settings) -> str | None:
        return None if settings.on_telegram else "Telegram is turned off, by QIDSBOT_TELEGRAM_MODE."

    def is_group(self, address: Address) -> bool:
        return int(address) < 0

    def can_invite(self, work: Work) -> bool:
        return work.settings.on_telegram and bot_username(work) is not None

    def invitation_links(self, work: Work, code: str) -> tuple[str, str]:
        if reason := self.not_set_up(work.settings):
            raise Problem(reason)
        if (username := bot_username(work)) is None:
            raise Problem("The bot's username is not known yet. Set QIDSBOT_TELEGRAM_TOKEN, or QIDSBOT_BOT_USERNAME.")
        return f"https://t.me/{username}?start={code}", f"https://t.me/{username}?startgroup={code}"

    def rate(self, settings: Settings) -> float:
        return settings.telegram_rate

    def chat_pace(self, address: Address) -> ChatPace:
        return GROUP if self.is_group(address) else PRIVATE_CHAT


CHANNEL = TelegramChannel()


def bot_username(work: Work) -> str | None:
    named = work.settings.bot_username
    return named.removeprefix("@") if named else get_fact(work.session, _username_fact(work.settings))


def remember_username(work: Work, username: str) -> None:
    """Call it once Telegram has accepted the token. From then on the database is that bot's."""
    require_same_bot(work)
    adopt_bot(work, username)


def adopt_bot(work: Work, username: str) -> None:
    for name in {"username", _username_fact(work.settings)}:
        set_fact(work.session, name, username)
    if bot_id := _bot_id(work.settings):
        set_fact(work.session, OUR_BOT, bot_id)


def other_bot(work: Work) -> str | None:
    """The username of the bot that people are linked to, if the token is for a different one."""
    facts = work.session.scalars(select(Fact).where(Fact.name.startswith(USERNAME_OF)))
    known = {fact.name.removeprefix(USERNAME_OF): fact.value for fact in facts}
    # 0.1.0 did not say which of the bots that it had run as was the right one.
    if ours := get_fact(work.session, OUR_BOT):
        known = {ours: known[ours]}
    bot_id = _bot_id(work.settings)
    return " or @".join(known.values()) if known and bot_id and bot_id not in known else None


def require_same_bot(work: Work) -> None:
    if linked_to := other_bot(work):
        raise Problem(f"{WRONG_BOT.format(linked_to)} {WRONG_BOT_FIX}")


def _username_fact(settings: Settings) -> str:
    """By the bot's id, so that a new token never gives out links to the old bot."""
    return f"{USERNAME_OF}{bot_id}" if (bot_id := _bot_id(settings)) else "username"


def _bot_id(settings: Settings) -> str | None:
    """A token that is revoked and made again keeps this part."""
    return settings.telegram_token.get_secret_value().partition(":")[0] if settings.telegram_token else None
