"""E-mail, SMS and webhooks for staff, through Apprise."""
