"""The days of the week, Monday first, as they are typed and stored."""

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
