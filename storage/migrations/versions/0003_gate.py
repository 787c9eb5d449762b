"""What the gate needs: instruments in sets, holds, schedules, releases and refolds.

Stored sets keep their verdicts and points. Their results gain the instrument that the log has for
them, and the table gains columns that follow from that.
"""

from typing import Any
from unicodedata import normalize

import msgspec
import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_CLOCK_SLACK = 300.0
_USUAL_SPAN = 900.0


def upgrade() -> None:
    _add_columns()
    _add_tables()
    tx = op.get_bind()
    for (series_id,) in tx.execute(sa.text("SELECT id FROM series")).all():
        _fill(tx, series_id)


def _add_columns() -> None:
    op.add_column("results", sa.Column("run", sa.Text()))
    op.add_column("results", sa.Column("recurring", sa.Boolean()))
    op.add_column("results", sa.Column("imported", sa.Boolean()))
    op.add_column("sets", sa.Column("instrument", sa.Text(), nullable=False, server_default=""))
    op.add_column("sets", sa.Column("since", sa.Double()))
    op.add_column("sets", sa.Column("until", sa.Double()))
    op.add_column("incidents", sa.Column("fixed", sa.Double()))
    op.add_column("incidents", sa.Column("recall", sa.Text(), nullable=False, server_default="[]"))
    _index("sets", "series_id", "until", where="until IS NOT NULL")
    _index("incidents", "ended", where="failed IS NOT NULL")
    _index("series", "control")


def _add_tables() -> None:
    op.create_table(
        "refolds",
        sa.Column("series_id", Id, nullable=False, autoincrement=False),
        sa.Column("group", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("since", "until")),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("why", "by")),
        sa.Column("live", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "group", name="pk_refolds"),
    )
    op.create_table(
        "usage",
        _reference("usage", "series_id", "series", nullable=False),
        *_required(sa.Text(), "instrument", "analyte"),
        *_required(sa.Double(), "first", "last"),
        sa.PrimaryKeyConstraint("series_id", "instrument", "analyte", name="pk_usage"),
    )
    op.create_table(
        "holds",
        sa.Column("id", Id, autoincrement=False),
        *_required(sa.Text(), "kind", "control"),
        *(sa.Column(name, sa.Text()) for name in ("analyte", "lot", "instrument")),
        *_required(sa.Double(), "time"),
        *_required(sa.Boolean(), "far_out"),
        *_required(sa.Text(), "text"),
        _reference("holds", "reject_id", "rejects"),
        _reference("holds", "result_id", "results"),
        _reference("holds", "incident_id", "incidents"),
        sa.PrimaryKeyConstraint("id", name="pk_holds"),
    )
    for column in ("time", "reject_id", "result_id", "incident_id"):
        _index("holds", column)
    op.create_table(
        "schedules",
        sa.Column("id", Id, autoincrement=False),
        *_required(sa.Text(), "node"),
        *_required(sa.Double(), "since"),
        *_required(sa.Text(), "body"),
        sa.PrimaryKeyConstraint("id", name="pk_schedules"),
    )
    op.create_table(
        "renames",
        *_required(sa.Text(), "name", "first_name"),
        sa.PrimaryKeyConstraint("name", name="pk_renames"),
    )
    op.create_table(
        "releases",
        sa.Column("id", Id, autoincrement=False),
        *_required(sa.Text(), "sample", "question"),
        *_required(sa.Double(), "at", "posted"),
        *_required(sa.Text(), "by"),
        sa.Column("override", sa.Text()),
        *_required(sa.Text(), "answer", "state"),
        sa.Column("recalled", sa.Double()),
        sa.Column("recall_reason", sa.Text()),
        _reference("releases", "incident_id", "incidents"),
        *_required(sa.Text(), "overridden"),
        sa.PrimaryKeyConstraint("id", name="pk_releases"),
    )
    _index("releases", "sample")
    _index("releases", "incident_id")
    _index("releases", "question", "at", where="state = 'released'")


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _reference(table: str, column: str, to: str, nullable: bool = True) -> sa.Column[Any]:
    key = sa.ForeignKey(f"{to}.id", name=f"fk_{table}_{column}")
    return sa.Column(column, Id, key, nullable=nullable)


def _index(table: str, *columns: str, where: str | None = None) -> None:
    partial = None if where is None else sa.text(where)
    name = f"ix_{table}_{'_'.join(columns)}"
    op.create_index(name, table, list(columns), sqlite_where=partial, postgresql_where=partial)


def _fill(tx: sa.Connection, series_id: int) -> None:
    query = "SELECT id, instrument, analyte, time, received FROM results WHERE series_id = :id"
    further: dict[int, list[Any]] = {}  # what each result's entry gains
    times: dict[tuple[str, str], tuple[float, float]] = {}
    for number, instrument, analyte, time, received in tx.execute(
        sa.text(query), {"id": series_id}
    ):
        further[number] = [instrument, None, time > received + _CLOCK_SLACK]
        key = _folded(instrument), _folded(analyte)
        first, last = times.get(key, (time, time))
        times[key] = min(first, time), max(last, time)
    for (instrument, analyte), (first, last) in times.items():
        tx.execute(
            sa.text("INSERT INTO usage VALUES (:id, :instrument, :analyte, :first, :last)"),
            {
                "id": series_id,
                "instrument": instrument,
                "analyte": analyte,
                "first": first,
                "last": last,
            },
        )
    stored = tx.execute(
        sa.text("SELECT key, detail FROM sets WHERE series_id = :id"), {"id": series_id}
    )
    if rows := [{"key": key, **_set_columns(detail, further)} for key, detail in stored.all()]:
        columns = "detail = :detail, instrument = :instrument, since = :since, until = :until"
        tx.execute(sa.text(f"UPDATE sets SET {columns} WHERE key = :key"), rows)


def _set_columns(detail: str, further: dict[int, list[Any]]) -> dict[str, Any]:
    judged = msgspec.json.decode(detail)
    _name, entries, (_time, _replicate, placed_by), _version, (_status, _n, more, *_), *_ = judged
    times, arrivals, instruments, any_excluded = [], [], [], False
    for entry in entries:
        time, _, arrival, _, _, excluded, correction = entry
        instrument, label, ahead = further.get(correction or arrival, [None, None, False])
        entry += instrument, label, ahead
        times.append(time)
        arrivals.append(arrival)
        instruments.append(instrument)
        any_excluded = any_excluded or excluded
    ordinary = (
        not (more or any_excluded)
        and arrivals[-1] == placed_by
        and times[-1] - times[0] <= _USUAL_SPAN
        and len(set(instruments)) == 1
    )
    return {
        "detail": msgspec.json.encode(judged).decode(),
        "instrument": _folded(next(filter(None, instruments), None)),
        "since": None if ordinary else times[0],
        "until": None if ordinary else times[-1],
    }


def _folded(name: str | None) -> str:
    return normalize("NFKC", name or "").strip().casefold()
