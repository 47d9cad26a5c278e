"""A chat names its channel, and what it waits for is a typed value."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.alter_column("chats", "telegram_id", new_column_name="address")
    op.add_column("chats", sa.Column("channel", sa.Text(), server_default="telegram", nullable=False))
    op.create_table(
        "alert_messages",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("chat_id", ROW_ID, sa.ForeignKey("chats.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("message_id", sa.BigInteger(), nullable=False),
        sa.Column("alert_id", ROW_ID, sa.ForeignKey("alerts.id", ondelete="CASCADE"), nullable=False, index=True),
    )

    op.add_column("patients", sa.Column("waiting_for", sa.JSON(none_as_null=True)))
    patients = sa.table("patients", sa.column("id"), sa.column("awaiting"), sa.column("waiting_for", sa.JSON()))
    packed = sa.select(patients.c.id, patients.c.awaiting).where(patients.c.awaiting.is_not(None))
    for row in op.get_bind().execute(packed).all():
        op.execute(patients.update().where(patients.c.id == row.id).values(waiting_for=_unpacked(row.awaiting)))
    op.drop_column("patients", "awaiting")


def _unpacked(awaiting: str) -> dict[str, object]:
    match awaiting.split(":"):
        case ["pgi", checkin_id]:
            return {"kind": "overall change", "checkin_id": int(checkin_id)}
        case ["plan", step, asked]:
            return {"kind": "plan step", "step": step, "asked_at": datetime.fromtimestamp(int(asked), UTC).isoformat()}
        case ["zone"]:
            return {"kind": "time zone"}
        case _:
            return {"kind": "day and time"}
