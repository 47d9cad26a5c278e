"""The coordinators' web pages."""
