"""Runs and groups, and a view of points whose lines need not lie at 2 and 3 σ."""

import re

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_POINTS = """
    SELECT s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit,
        MOMENT(p.time) AS time, p.time AS epoch,
        p.name AS set_name, p.status, p.final, p.severity, p.signals, p.version,
        p.mean, p.z, v.centre,
        v.centre - coalesce(v.action_z, 3) * v.sigma_m AS lower_action,
        v.centre - coalesce(v.warning_z, 2) * v.sigma_m AS lower_warning,
        v.centre + coalesce(v.warning_z, 2) * v.sigma_m AS upper_warning,
        v.centre + coalesce(v.action_z, 3) * v.sigma_m AS upper_action,
        CASE
            WHEN p."range" IS NULL THEN p.moving_range
            WHEN v.range_sigma IS NULL AND v.range_centre IS NOT NULL THEN p.range_ratio
            ELSE p."range"
        END AS "range",
        p."range" IS NOT NULL AND v.range_sigma IS NULL AND v.range_centre IS NOT NULL
            AS range_in_sigmas,
        v.range_centre, v.range_warning, v.range_action,
        p.cusum_high, p.cusum_low, v.cusum_h
    FROM sets p
        JOIN series s ON s.id = p.series_id
        JOIN versions v ON v.series_id = p.series_id AND v.number = p.version
    WHERE p.charted"""
_MOMENT = {
    "postgresql": r"to_timestamp(\1)",
    "sqlite": r"strftime('%Y-%m-%dT%H:%M:%fZ', \1, 'unixepoch')",
}


def upgrade() -> None:
    op.add_column("sets", sa.Column("run", sa.Text()))
    op.add_column("sets", sa.Column("run_signals", sa.Text()))
    op.add_column("series", sa.Column("ends_in_history", sa.Boolean()))
    op.add_column("versions", sa.Column("warning_z", sa.Double()))
    op.add_column("versions", sa.Column("action_z", sa.Double()))
    op.add_column("versions", sa.Column("group", sa.Text()))
    op.create_index("ix_versions_group", "versions", ["group"])
    op.add_column("incidents", sa.Column("group", sa.Text()))
    op.add_column("incidents", sa.Column("announce_at", sa.Double()))
    op.add_column("incidents", sa.Column("run", Id))
    op.create_table(
        "incident_series",
        sa.Column(
            "incident_id", Id, sa.ForeignKey("incidents.id", name="fk_incident_series_incident_id")
        ),
        sa.Column("series_id", Id, sa.ForeignKey("series.id", name="fk_incident_series_series_id")),
        sa.Column("failed", sa.Double()),
        sa.PrimaryKeyConstraint("incident_id", "series_id", name="pk_incident_series"),
    )
    op.create_index("ix_incident_series_series_id", "incident_series", ["series_id"])
    op.create_table(
        "run_days",
        sa.Column("group", sa.Text()),
        sa.Column("day", sa.Integer()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("group", "day", name="pk_run_days"),
    )
    op.create_table(
        "run_news",
        sa.Column("node", sa.Text()),
        sa.Column("series_id", Id, sa.ForeignKey("series.id", name="fk_run_news_series_id")),
        sa.Column("time", sa.Double()),
        sa.PrimaryKeyConstraint("node", "series_id", "time", name="pk_run_news"),
    )
    tx = op.get_bind()
    query = re.sub(r"MOMENT\((.*?)\)", _MOMENT[tx.dialect.name], _POINTS)
    if tx.dialect.name == "sqlite":
        tx.exec_driver_sql("DROP VIEW labqc_points")
        tx.exec_driver_sql(f"CREATE VIEW labqc_points AS {query}")
    else:  # replaced, so that it keeps its grants
        tx.exec_driver_sql(f"CREATE OR REPLACE VIEW labqc_points AS {query}")
