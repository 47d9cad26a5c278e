"""The cohort report: what it reads from the database, and how it is put."""
