"""Our own Bot API server, as strict as Telegram's, with simulated users. It listens on this machine only."""

from bot.demo.botapi.chat import Chat
from bot.demo.botapi.faults import FILTER_PAGES
from bot.demo.botapi.message import Button, Message
from bot.demo.botapi.people import Group, Person
from bot.demo.botapi.server import LocalBotApi

__all__ = ["FILTER_PAGES", "Button", "Chat", "Group", "LocalBotApi", "Message", "Person"]
