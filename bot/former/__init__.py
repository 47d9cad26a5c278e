"""Keeps programs that were written against an earlier release working. Nothing in qidsbot itself uses these names."""
