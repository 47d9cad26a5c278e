"""Telegram: the client, updates coming in, and messages going out."""

import sys

# python-telegram-bot imports httpx, which loads its own command line if it can: 8 MB that nothing here uses.
sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
