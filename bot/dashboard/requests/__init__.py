"""Handling a request: who is asking, what they sent, and the page that answers."""
