"""qidsbot: weekly depression check-ins over Telegram."""
