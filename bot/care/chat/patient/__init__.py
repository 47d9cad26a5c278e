"""The conversation with a patient."""
