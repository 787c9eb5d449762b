"""The views for dashboards and reports. docs/operating.md promises their columns.

A later migration that alters a table beneath a view has to drop the view first and make it again.
"""

import re

from alembic import op

revision = "0002"
down_revision = "0001"

_READER = "labqc_reader"
_NAMES = "s.id AS series_id, s.control, s.analyte, s.lot, s.instrument, s.unit"

# MOMENT(column) stands for each database's way to turn seconds into a time.
_VIEWS = {
    "labqc_series": f"""
        SELECT {_NAMES},
            s.control || coalesce(' ' || s.analyte, '') || coalesce(', lot ' || s.lot, '')
                || coalesce(', on ' || s.instrument, '') AS label
        FROM series s""",
    "labqc_results": f"""
        SELECT {_NAMES}, MOMENT(r.time) AS time, r.time AS epoch,
            r.id AS number, r.sent_id AS id, r."set" AS set_name,
            nullif(r.replicate, 0) AS replicate, r.value,
            r.operator, r.instrument AS measured_on, r.calibration,
            r.source, MOMENT(r.received) AS received,
            coalesce(
                (SELECT x.excluded FROM exclusions x WHERE x.result_id = r.id
                 ORDER BY x.id DESC LIMIT 1),
                FALSE
            ) AS excluded,
            EXISTS (SELECT 1 FROM results c WHERE c.corrects = r.identity) AS corrected
        FROM results r JOIN series s ON s.id = r.series_id""",
    "labqc_points": f"""
        SELECT {_NAMES}, MOMENT(p.time) AS time, p.time AS epoch,
            p.name AS set_name, p.status, p.final, p.severity, p.signals, p.version,
            p.mean, p.z, v.centre,
            v.centre - 3 * v.sigma_m AS lower_action, v.centre - 2 * v.sigma_m AS lower_warning,
            v.centre + 2 * v.sigma_m AS upper_warning, v.centre + 3 * v.sigma_m AS upper_action,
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
        WHERE p.charted""",
    "labqc_precision": f"""
        SELECT {_NAMES}, MOMENT(e.time) AS time, e.time AS epoch,
            MOMENT(e.since) AS since, e.sets, e.name, e.mean, e.bias,
            e.s_r, e.s_r_low, e.s_r_high, e.s_i, e.s_i_low, e.s_i_high
        FROM estimates e JOIN series s ON s.id = e.series_id""",
    "labqc_incidents": """
        SELECT i.series_id, i.control, i.analyte, i.lot, i.instrument,
            i.id, i.kind, i.severity, i.text, MOMENT(i.since) AS since, MOMENT(i.opened) AS opened,
            MOMENT(i.acknowledged) AS acknowledged, i.acknowledged_by,
            MOMENT(i.ended) AS ended, i.ending, i.closed_by, i.cause, i.corrective_action
        FROM incidents i""",
}
_MOMENT = {
    "postgresql": r"to_timestamp(\1)",
    "sqlite": r"strftime('%Y-%m-%dT%H:%M:%fZ', \1, 'unixepoch')",
}


def upgrade() -> None:
    tx = op.get_bind()
    for name, query in _VIEWS.items():
        timed = re.sub(r"MOMENT\((.*?)\)", _MOMENT[tx.dialect.name], query)
        tx.exec_driver_sql(f"CREATE VIEW {name} AS {timed}")
    # The role is made with the database, when there is nothing yet that it could be granted.
    role = f"SELECT to_regrole('{_READER}')"
    if tx.dialect.name == "postgresql" and tx.exec_driver_sql(role).scalar():
        tx.exec_driver_sql(f"GRANT SELECT ON {', '.join(_VIEWS)} TO {_READER}")
