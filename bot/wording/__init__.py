"""What patients read: question wording and the bot's messages."""
