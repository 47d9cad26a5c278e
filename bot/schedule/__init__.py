"""When a check-in is due, reminded and missed."""
