"""The check-in as a state machine, and the screens a patient sees."""
