"""The qidsbot command."""
