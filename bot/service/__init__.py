"""The running service: everything wired together."""
