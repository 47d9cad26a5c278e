"""Telegram: the client, updates coming in, and messages going out."""
