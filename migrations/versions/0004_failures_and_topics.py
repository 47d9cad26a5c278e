"""Why a chat or a channel is failing, and the topic that a contact was linked in."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for table in ("chats", "channels"):
        op.add_column(table, sa.Column("failure", sa.LargeBinary()))
        op.add_column(table, sa.Column("failing_since", sa.DateTime()))
    op.add_column("contacts", sa.Column("topic", sa.BigInteger()))
    op.add_column("contacts", sa.Column("topic_failure", sa.LargeBinary()))
    for table, column in (("outbox", "set_aside"), ("contacts", "chat_failing")):
        op.add_column(table, sa.Column(column, sa.Boolean(), nullable=False, server_default=sa.false()))
