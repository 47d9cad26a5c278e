"""Telegram's side: the client, and updates coming in."""
