"""The call card's details, a team's protocol, and what staff write to patients."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    for name in ("second_phone", "date_of_birth", "address", "emergency_contact", "emergency_phone"):
        op.add_column("patients", sa.Column(name, sa.LargeBinary()))
    op.add_column("teams", sa.Column("protocol", sa.LargeBinary()))
    op.add_column("contacts", sa.Column("noting_since", sa.DateTime()))
    op.add_column("contacts", sa.Column("writing_to_patient", sa.Boolean()))
    op.add_column("alert_messages", sa.Column("for_patient", sa.Boolean()))
    op.add_column("chats", sa.Column("menu", sa.JSON()))
    has_menu = sa.text("menu IS NOT NULL")
    op.create_index("ix_chats_with_menu", "chats", ["id"], sqlite_where=has_menu, postgresql_where=has_menu)
    op.create_table(
        "staff_messages",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("patient_id", ROW_ID, sa.ForeignKey("patients.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("author", sa.LargeBinary(), nullable=False),
        sa.Column("text", sa.LargeBinary(), nullable=False),
        sa.Column("sent_at", sa.DateTime()),
        sa.Column("delivered_at", sa.DateTime()),
        sqlite_autoincrement=True,
    )
