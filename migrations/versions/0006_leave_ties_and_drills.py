"""Leave, contacts tied to accounts, links to choose a password, and weekly drills."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "absences",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("team_id", ROW_ID, sa.ForeignKey("teams.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("contact_id", ROW_ID, sa.ForeignKey("contacts.id"), nullable=False),
        sa.Column("cover_id", ROW_ID, sa.ForeignKey("contacts.id")),
        sa.Column("starts_at", sa.DateTime(), nullable=False),
        sa.Column("ends_at", sa.DateTime(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "password_links",
        sa.Column("user_id", ROW_ID, sa.ForeignKey("users.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("code_hash", sa.Text(), nullable=False, unique=True),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("made_by", ROW_ID, sa.ForeignKey("users.id")),
    )
    op.add_column("teams", sa.Column("drill_day", sa.Integer()))
    op.add_column("teams", sa.Column("drill_time", sa.Time()))
    op.add_column("teams", sa.Column("next_drill_at", sa.DateTime()))
    # In SQL, since Alembic would rebuild a SQLite table to give it a foreign key.
    kind = ROW_ID.compile(op.get_bind().dialect)
    for table, column in (("contacts", "user_id"), ("incidents", "owner_user_id")):
        op.execute(
            f"ALTER TABLE {table} ADD COLUMN {column} {kind} CONSTRAINT fk_{table}_{column} REFERENCES users (id)"
        )
