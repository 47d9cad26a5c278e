"""A Telegram Bot API on loopback, and the people who chat through it. It refuses what Telegram refuses."""

from bot.demo.botapi.chat import Chat
from bot.demo.botapi.message import Button, Message
from bot.demo.botapi.people import Group, Person
from bot.demo.botapi.server import LocalBotApi

__all__ = ["Button", "Chat", "Group", "LocalBotApi", "Message", "Person"]
