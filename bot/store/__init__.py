"""The database: tables, encryption, migrations and locks."""
