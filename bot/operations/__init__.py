"""Looking after an installation: readiness, backups and keys."""
