"""A local Bot API and chat page, with invented people."""
