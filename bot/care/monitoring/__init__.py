"""Patients in care, their check-ins, and the prompts that ask for them."""
