"""What raises an alert, who is told next, and the crisis lines."""
