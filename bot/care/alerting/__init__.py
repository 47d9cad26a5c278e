"""What raises an alert, and how it reaches a person."""
