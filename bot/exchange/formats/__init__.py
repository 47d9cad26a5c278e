"""One module for each format that check-ins are exported in."""
