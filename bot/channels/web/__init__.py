"""The chat in a browser, served by qidsbot itself."""
