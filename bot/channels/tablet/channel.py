"""It has words of its own, and `bot.channels.web` serves its pages."""

from bot.channels.web.channel import WebChannel


class TabletChannel(WebChannel):
    label = "Clinic tablet"
    lookup_kind = "tablet"
    takes_files = False


CHANNEL = TabletChannel()
