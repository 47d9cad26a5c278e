"""E-mail, through the clinic's own mail server."""
