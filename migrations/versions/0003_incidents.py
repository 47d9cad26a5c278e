"""Incidents. A patient's unresolved alerts become one, and each other alert gets its own."""

from datetime import UTC, datetime, timedelta
from itertools import groupby

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ROW_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
IS_OPEN = sa.text("closed_at IS NULL")
COLUMNS = "id, team_id, patient_id, closed_at, owner_id, owner_name, taken_at, level, next_step, next_step_at"


def upgrade() -> None:
    op.create_table(
        "incidents",
        sa.Column("id", ROW_ID, primary_key=True),
        sa.Column("team_id", ROW_ID, sa.ForeignKey("teams.id"), nullable=False),
        sa.Column("patient_id", ROW_ID, sa.ForeignKey("patients.id", ondelete="CASCADE"), index=True),
        sa.Column("closed_at", sa.DateTime()),
        sa.Column("owner_id", ROW_ID, sa.ForeignKey("contacts.id")),
        sa.Column("owner_name", sa.LargeBinary()),
        sa.Column("taken_at", sa.DateTime()),
        sa.Column("level", sa.Integer(), nullable=False),
        sa.Column("next_step", sa.Text(), nullable=False),
        sa.Column("next_step_at", sa.DateTime(), index=True),
        sa.Column("retry_at", sa.DateTime()),
        sa.Column("rung_at", sa.DateTime()),
        sa.Column("ring_at", sa.DateTime(), index=True),
        sa.Column("patient_told", sa.Text()),
        sqlite_autoincrement=True,
    )
    op.add_column("alerts", sa.Column("incident_id", ROW_ID))
    _give_each_alert_an_incident()
    _merge_unresolved()
    op.create_index("ix_incidents_closed_at_team_id", "incidents", ["closed_at", "team_id"])
    op.create_index(
        "uq_incidents_one_open",
        "incidents",
        ["patient_id"],
        unique=True,
        sqlite_where=IS_OPEN,
        postgresql_where=IS_OPEN,
    )
    _reshape_alerts()

    with op.batch_alter_table("alert_events") as events:
        events.add_column(sa.Column("patient_message_id", ROW_ID))
        events.add_column(sa.Column("up_to", sa.BigInteger()))
        events.create_index("ix_alert_events_patient_message_id", ["patient_message_id"])
        name = "fk_alert_events_patient_message_id"
        events.create_foreign_key(name, "patient_messages", ["patient_message_id"], ["id"], ondelete="CASCADE")
    op.add_column("checkins", sa.Column("typed_at_safety_item", sa.JSON()))
    _add_due_times()


def _give_each_alert_an_incident() -> None:
    op.execute(
        f"""INSERT INTO incidents ({COLUMNS}, patient_told)
        SELECT id, team_id, patient_id, CASE WHEN status = 'resolved' THEN coalesce(resolved_at, raised_at) END,
            owner_id, acknowledged_by, acknowledged_at, level,
            CASE WHEN status = 'open' THEN 'climb' ELSE 'chase' END, next_step_at,
            CASE WHEN NOT patient_waiting THEN NULL
                WHEN status = 'resolved' THEN 'resolved'
                WHEN status = 'acknowledged' THEN 'seen'
                WHEN EXISTS (SELECT 1 FROM alert_events WHERE alert_id = alerts.id AND kind = 'unanswered')
                    THEN 'unanswered'
                ELSE 'contacting' END
        FROM alerts"""
    )
    op.execute("UPDATE alerts SET incident_id = id")
    if op.get_bind().dialect.name == "postgresql":
        op.execute("SELECT setval(pg_get_serial_sequence('incidents', 'id'), max(id)) FROM incidents")


def _merge_unresolved() -> None:
    connection = op.get_bind()
    incidents = sa.Table("incidents", sa.MetaData(), autoload_with=connection, resolve_fks=False)
    alerts = sa.table("alerts", sa.column("incident_id"))
    query = sa.select(incidents).where(IS_OPEN, incidents.c.patient_id.is_not(None))
    rows = connection.execute(query.order_by(incidents.c.patient_id, incidents.c.id)).all()
    for _, group in groupby(rows, lambda row: row.patient_id):
        theirs = list(group)
        # What nobody has taken sets the pace, and whoever took one last is the owner.
        pacing = [row for row in theirs if row.next_step == "climb"] or theirs
        owner = max(theirs, key=lambda row: row.taken_at or datetime.min)  # noqa: DTZ901
        told = {row.patient_told for row in theirs}
        kept, *merged = (row.id for row in theirs)
        op.execute(alerts.update().where(alerts.c.incident_id.in_(merged)).values(incident_id=kept))
        op.execute(incidents.delete().where(incidents.c.id.in_(merged)))
        state = {
            "owner_id": owner.owner_id,
            "owner_name": owner.owner_name,
            "taken_at": owner.taken_at,
            "level": max(row.level for row in pacing),
            "next_step": pacing[0].next_step,
            "next_step_at": min((row.next_step_at for row in pacing if row.next_step_at), default=_now()),
            "patient_told": next((word for word in ("contacting", "unanswered", "seen") if word in told), None),
        }
        op.execute(incidents.update().where(incidents.c.id == kept).values(state))


def _reshape_alerts() -> None:
    connection = op.get_bind()
    # SQLite rebuilds the table, and would forget the ids of deleted alerts, which old buttons still name.
    last_id = sa.text("SELECT seq FROM sqlite_sequence WHERE name = 'alerts'")
    given_out = connection.scalar(last_id) if connection.dialect.name == "sqlite" else None
    op.drop_index("ix_alerts_next_step_at", "alerts")
    with op.batch_alter_table("alerts", table_kwargs={"sqlite_autoincrement": True}) as alerts:
        for column in ("level", "next_step_at", "patient_waiting", "owner_id"):
            alerts.drop_column(column)
        alerts.alter_column("incident_id", nullable=False)
        alerts.create_index("ix_alerts_incident_id", ["incident_id"])
        alerts.create_foreign_key("fk_alerts_incident_id", "incidents", ["incident_id"], ["id"], ondelete="CASCADE")
    if given_out:
        op.execute("DELETE FROM sqlite_sequence WHERE name = 'alerts'")
        op.execute(f"INSERT INTO sqlite_sequence (name, seq) VALUES ('alerts', {int(given_out)})")


def _add_due_times() -> None:
    op.add_column("patients", sa.Column("plan_changed_at", sa.DateTime()))
    at_risk = "last_risk_at IS NOT NULL OR id IN (SELECT patient_id FROM checkins WHERE safety_peak > 1)"
    due = {
        # A day's grace, so that a backlog of old messages does not page the team as the service starts.
        "unread_due_at": (timedelta(days=1), "id IN (SELECT patient_id FROM patient_messages WHERE read_at IS NULL)"),
        "refresh_at": (
            timedelta(),
            at_risk,
        ),
    }
    for name, (wait, whose) in due.items():
        op.add_column("patients", sa.Column(name, sa.DateTime(), index=True))
        patients = sa.table("patients", sa.column(name, sa.DateTime()))
        op.execute(patients.update().where(sa.text(whose)).values({name: _now() + wait}))


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
