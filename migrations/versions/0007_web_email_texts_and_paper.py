"""Patients and staff who are reached by web chat, e-mail, text, phone call or paper."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "chat_messages",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("chat_id", ROW_ID, sa.ForeignKey("chats.id", ondelete="CASCADE"), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("from_patient", sa.Boolean(), nullable=False),
        sa.Column("is_screen", sa.Boolean(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("sent_at", sa.DateTime()),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_chat_messages_chat_id_id", "chat_messages", ["chat_id", "id"])
    op.create_table(
        "web_passes",
        sa.Column("code_hash", sa.Text(), primary_key=True),
        sa.Column("patient_id", ROW_ID, sa.ForeignKey("patients.id", ondelete="CASCADE"), nullable=False, index=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("chat_id", ROW_ID, sa.ForeignKey("chats.id", ondelete="SET NULL"), index=True),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False, index=True),
        sa.Column("revoked", sa.Boolean(), nullable=False),
    )
    op.create_table(
        "awaited_results",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("reference", sa.Text(), nullable=False, unique=True),
        sa.Column("way", sa.Text(), nullable=False),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("chat_id", ROW_ID, sa.ForeignKey("chats.id", ondelete="CASCADE"), index=True),
        sa.Column("channel_id", ROW_ID, sa.ForeignKey("channels.id", ondelete="CASCADE")),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("event_id", ROW_ID, sa.ForeignKey("alert_events.id", ondelete="CASCADE")),
        sa.Column("sent_at", sa.DateTime(), nullable=False),
        sa.Column("ask_at", sa.DateTime(), nullable=False, index=True),
    )
    for table, name, usual in (
        ("patients", "channel", "telegram"),
        ("outbox", "way", "telegram"),
        ("pace", "way", "telegram"),
        ("channels", "way", "apprise"),
    ):
        op.add_column(table, sa.Column(name, sa.Text(), nullable=False, server_default=usual))
    for table, name in (("patients", "consent_lapsed"), ("chats", "opted_out"), ("chats", "has_answered")):
        op.add_column(table, sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("chats", sa.Column("opt_changed_at", sa.DateTime()))
    op.add_column("chats", sa.Column("left_by", sa.BigInteger()))
    op.create_index("ix_chats_left_by", "chats", ["left_by"])
    op.add_column("checkins", sa.Column("asked_in", sa.BigInteger()))
    op.add_column("patients", sa.Column("email", sa.LargeBinary()))
    op.add_column("patients", sa.Column("wrong_birth_dates", sa.Integer(), nullable=False, server_default="0"))
    op.add_column("patients", sa.Column("locked_until", sa.DateTime()))
    op.add_column("patients", sa.Column("notice_chat_id", ROW_ID))
    op.create_index("ix_patients_notice_chat_id", "patients", ["notice_chat_id"])
    op.execute("UPDATE outbox SET way = 'apprise' WHERE channel_id IS NOT NULL")
    op.create_index("ix_outbox_way_priority_id", "outbox", ["way", "priority", "id"])
    op.add_column("pace", sa.Column("failure", sa.LargeBinary()))
    op.add_column("pace", sa.Column("failing_since", sa.DateTime()))
    for number, way in enumerate(("apprise", "email", "sms", "call"), 2):
        op.execute(f"INSERT INTO pace (id, way, paced_until, prompts_held_until) VALUES ({number}, '{way}', 0, 0)")
