"""The tables of the first release."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "channel_states",
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("holder", sa.Text),
        sa.Column("held_until", sa.Double, nullable=False),
        sa.Column("last_message", sa.Double),
        sa.Column("not_before", sa.Double, nullable=False),
        sa.Column("failing_since", sa.Double),
        sa.Column("error", sa.Text),
        sa.Column("faulted", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("channel", name="pk_channel_states"),
    )
    op.create_table(
        "cursors",
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("position", sa.Text, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("source", "key", name="pk_cursors"),
    )
    op.create_table(
        "marks",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_marks"),
    )
    op.create_table(
        "node_channels",
        sa.Column("node", sa.Text, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("seen", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("node", "channel", name="pk_node_channels"),
    )
    op.create_table(
        "publications",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("node", sa.Text, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("payload", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_publications"),
    )
    op.create_table(
        "rejects",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("received", sa.Double, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("place", sa.Text, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("raw", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_rejects"),
        sa.UniqueConstraint("digest", name="uq_rejects_digest"),
    )
    op.create_index("ix_rejects_state", "rejects", ["state"])
    op.create_table(
        "series",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("control", sa.Text, nullable=False),
        sa.Column("analyte", sa.Text),
        sa.Column("lot", sa.Text),
        sa.Column("instrument", sa.Text),
        sa.Column("unit", sa.Text),
        sa.Column("head", sa.Text, nullable=False),
        sa.Column("received", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_series"),
        sa.UniqueConstraint("key", name="uq_series_key"),
    )
    op.create_table(
        "silences",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("control", sa.Text),
        sa.Column("analyte", sa.Text),
        sa.Column("instrument", sa.Text),
        sa.Column("since", sa.Double, nullable=False),
        sa.Column("until", sa.Double, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_silences"),
    )
    op.create_index("ix_silences_until", "silences", ["until"])
    op.create_table(
        "tokens",
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("made", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_tokens"),
        sa.UniqueConstraint("hash", name="uq_tokens_hash"),
    )
    op.create_table(
        "users",
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("made", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_users"),
        sa.UniqueConstraint("hash", name="uq_users_hash"),
    )
    op.create_table(
        "audit",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("series_id", _ID),
        sa.Column("before", sa.Text, nullable=False),
        sa.Column("after", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_audit_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_audit"),
    )
    op.create_index("ix_audit_series_id", "audit", ["series_id"])
    op.create_table(
        "estimates",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("since", sa.Double, nullable=False),
        sa.Column("until", sa.Double, nullable=False),
        sa.Column("sets", sa.Integer, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("mean", sa.Double),
        sa.Column("s_r", sa.Double),
        sa.Column("s_r_low", sa.Double),
        sa.Column("s_r_high", sa.Double),
        sa.Column("s_i", sa.Double),
        sa.Column("s_i_low", sa.Double),
        sa.Column("s_i_high", sa.Double),
        sa.Column("bias", sa.Double),
        sa.Column("detail", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_estimates_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_estimates"),
    )
    op.create_index("ix_estimates_series_id_id", "estimates", ["series_id", "id"])
    op.create_table(
        "incidents",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text),
        sa.Column("series_id", _ID),
        sa.Column("control", sa.Text),
        sa.Column("analyte", sa.Text),
        sa.Column("lot", sa.Text),
        sa.Column("instrument", sa.Text),
        sa.Column("severity", sa.Text, nullable=False),
        sa.Column("signals", sa.Text, nullable=False),
        sa.Column("set", sa.Text),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("since", sa.Double, nullable=False),
        sa.Column("until", sa.Double, nullable=False),
        sa.Column("failed", sa.Double),
        sa.Column("last_good", sa.Double),
        sa.Column("opened", sa.Double, nullable=False),
        sa.Column("action_since", sa.Double),
        sa.Column("told", sa.Text, nullable=False),
        sa.Column("muted", sa.Boolean, nullable=False),
        sa.Column("reminded", sa.Double),
        sa.Column("escalated", sa.Double),
        sa.Column("acknowledged", sa.Double),
        sa.Column("acknowledged_by", sa.Text),
        sa.Column("ended", sa.Double),
        sa.Column("ending", sa.Text),
        sa.Column("closed_by", sa.Text),
        sa.Column("cause", sa.Text),
        sa.Column("corrective_action", sa.Text),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_incidents_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_incidents"),
    )
    op.create_index("ix_incidents_kind", "incidents", ["kind"], **_where("subject IS NOT NULL"))
    op.create_index("ix_incidents_open", "incidents", ["id"], **_where("ended IS NULL"))
    op.create_index("ix_incidents_series_id_since", "incidents", ["series_id", "since"])
    op.create_index(
        "ix_incidents_subject",
        "incidents",
        ["subject"],
        unique=True,
        **_where("subject IS NOT NULL"),
    )
    op.create_table(
        "notes",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_notes_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_notes"),
    )
    op.create_index("ix_notes_series_id", "notes", ["series_id"])
    op.create_table(
        "proposals",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("replaces", sa.Integer, nullable=False),
        sa.Column("made", sa.Double, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("basis", sa.Text, nullable=False),
        sa.Column("points", sa.Integer, nullable=False),
        sa.Column("signalled", sa.Integer, nullable=False),
        sa.Column("would_signal", sa.Integer, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_proposals_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_proposals"),
    )
    op.create_index("ix_proposals_series_id", "proposals", ["series_id"])
    op.create_table(
        "restarts",
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_restarts_series_id"),
        sa.PrimaryKeyConstraint("series_id", "time", name="pk_restarts"),
    )
    op.create_table(
        "results",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("identity", sa.Text, nullable=False),
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("replicate", sa.Integer, nullable=False),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("set", sa.Text),
        sa.Column("sent_id", sa.Text),
        sa.Column("analyte", sa.Text),
        sa.Column("operator", sa.Text),
        sa.Column("instrument", sa.Text),
        sa.Column("calibration", sa.Text),
        sa.Column("corrects", sa.Text),
        sa.Column("arrival", _ID),
        sa.Column("received", sa.Double, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("place", sa.Text, nullable=False),
        sa.Column("raw", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_results_series_id"),
        sa.PrimaryKeyConstraint("id", name="pk_results"),
        sa.UniqueConstraint("identity", name="uq_results_identity"),
    )
    op.create_index(
        "ix_results_corrects",
        "results",
        ["corrects"],
        unique=True,
        **_where("corrects IS NOT NULL"),
    )
    op.create_index("ix_results_series_id_time", "results", ["series_id", "time"])
    op.create_table(
        "sessions",
        sa.Column("hash", sa.Text, nullable=False),
        sa.Column("user_key", sa.Text, nullable=False),
        sa.Column("expires", sa.Double, nullable=False),
        sa.ForeignKeyConstraint(["user_key"], ["users.key"], name="fk_sessions_user_key"),
        sa.PrimaryKeyConstraint("hash", name="pk_sessions"),
    )
    op.create_table(
        "sets",
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("replicate", sa.Integer, nullable=False),
        sa.Column("result_id", _ID, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("automatic", sa.Boolean, nullable=False),
        sa.Column("charted", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("more", sa.Integer, nullable=False),
        sa.Column("severity", sa.Text),
        sa.Column("signals", sa.Text, nullable=False),
        sa.Column("final", sa.Double),
        sa.Column("mean", sa.Double),
        sa.Column("z", sa.Double),
        sa.Column("range", sa.Double),
        sa.Column("range_ratio", sa.Double),
        sa.Column("moving_range", sa.Double),
        sa.Column("cusum_high", sa.Double),
        sa.Column("cusum_low", sa.Double),
        sa.Column("detail", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_sets_series_id"),
        sa.PrimaryKeyConstraint("key", name="pk_sets"),
    )
    op.create_index("ix_sets_series_id_time", "sets", ["series_id", "time"])
    op.create_table(
        "versions",
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("starts", sa.Double, nullable=False),
        sa.Column("starts_replicate", sa.Integer, nullable=False),
        sa.Column("starts_result_id", _ID, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("stated", sa.Text),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("made", sa.Double, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("centre", sa.Double),
        sa.Column("sigma_m", sa.Double),
        sa.Column("cusum_h", sa.Double),
        sa.Column("range_sigma", sa.Double),
        sa.Column("range_centre", sa.Double),
        sa.Column("range_warning", sa.Double),
        sa.Column("range_action", sa.Double),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_versions_series_id"),
        sa.PrimaryKeyConstraint("series_id", "number", name="pk_versions"),
    )
    op.create_table(
        "waits",
        sa.Column("set_key", sa.Text, nullable=False),
        sa.Column("series_id", _ID, nullable=False),
        sa.Column("due", sa.Double, nullable=False),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name="fk_waits_series_id"),
        sa.PrimaryKeyConstraint("set_key", name="pk_waits"),
    )
    op.create_index("ix_waits_due", "waits", ["due"])
    op.create_table(
        "alerts",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("incident_id", _ID),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["incident_id"], ["incidents.id"], name="fk_alerts_incident_id"),
        sa.PrimaryKeyConstraint("id", name="pk_alerts"),
    )
    op.create_index("ix_alerts_incident_id", "alerts", ["incident_id"])
    op.create_table(
        "exclusions",
        sa.Column("id", _ID, autoincrement=False, nullable=False),
        sa.Column("result_id", _ID, nullable=False),
        sa.Column("excluded", sa.Boolean, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("by", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["result_id"], ["results.id"], name="fk_exclusions_result_id"),
        sa.PrimaryKeyConstraint("id", name="pk_exclusions"),
    )
    op.create_index("ix_exclusions_result_id", "exclusions", ["result_id"])
    op.create_table(
        "incident_sets",
        sa.Column("incident_id", _ID, nullable=False),
        sa.Column("set_key", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["incident_id"], ["incidents.id"], name="fk_incident_sets_incident_id"
        ),
        sa.PrimaryKeyConstraint("incident_id", "set_key", name="pk_incident_sets"),
    )
    op.create_index("ix_incident_sets_set_key", "incident_sets", ["set_key"])
    op.create_table(
        "deliveries",
        sa.Column("alert_id", _ID, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.ForeignKeyConstraint(["alert_id"], ["alerts.id"], name="fk_deliveries_alert_id"),
        sa.PrimaryKeyConstraint("alert_id", "channel", name="pk_deliveries"),
    )
    op.create_table(
        "outbox",
        sa.Column("alert_id", _ID, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("error", sa.Text),
        sa.ForeignKeyConstraint(["alert_id"], ["alerts.id"], name="fk_outbox_alert_id"),
        sa.PrimaryKeyConstraint("alert_id", "channel", name="pk_outbox"),
    )
    op.create_index(
        "ix_outbox_status_channel_alert_id", "outbox", ["status", "channel", "alert_id"]
    )
    _make_audit_append_only()


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def _make_audit_append_only() -> None:
    """A later migration that rebuilds this table on SQLite has to make the triggers again."""
    refusal = "the audit trail is append-only"
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_no_{change} BEFORE {change} ON audit "
                f"BEGIN SELECT RAISE(ABORT, '{refusal}'); END"
            )
        return
    op.execute(
        "CREATE FUNCTION labqc_refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{refusal}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER audit_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit "
        "EXECUTE FUNCTION labqc_refuse()"
    )
