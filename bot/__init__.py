"""qidsbot: weekly depression check-ins over Telegram."""

from bot.former.importer import install as _keep_former_names

_keep_former_names()
