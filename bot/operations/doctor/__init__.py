"""What is not ready for real patients, and how to mend it."""
