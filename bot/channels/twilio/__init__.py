"""Texts and phone calls, carried by Twilio."""
