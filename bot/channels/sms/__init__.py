"""The conversation by text message, whoever carries it."""
