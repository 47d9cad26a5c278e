"""Storing what a file holds: past check-ins, and rosters."""
