"""Our own Twilio, for texts and calls, with simulated phones. It listens and posts on this machine only."""

from bot.demo.twilio.call import Call
from bot.demo.twilio.phone import Phone
from bot.demo.twilio.server import LocalTwilio, Request
from bot.demo.twilio.text import Text

__all__ = ["Call", "LocalTwilio", "Phone", "Request", "Text"]
