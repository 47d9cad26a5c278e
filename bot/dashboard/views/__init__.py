"""Stored data, arranged as the pages show it."""
