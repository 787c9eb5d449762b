"""The chain of seals, begun over all that is stored; and rejects whose input was cut short."""

import sqlalchemy as sa
from alembic import op

from labqc.storage.seals.digests import Part
from labqc.storage.seals.tables import SealedTable

revision = "0007"
down_revision = "0006"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_WHOLE = (Part(""),)
_CLOSING = ("closed_by", "cause", "corrective_action", "fixed")
_RECALL = ("state", "recalled", "recall_reason", "incident_id")
_PARTS = {
    "series": (Part("", only=("key", "control", "analyte", "lot", "instrument", "unit")),),
    **dict.fromkeys(("versions", "restarts", "results", "exclusions", "rejects"), _WHOLE),
    "incidents": (Part("", without=_CLOSING), Part("", only=_CLOSING)),
    **dict.fromkeys(("incident_sets", "incident_series", "holds", "silences"), _WHOLE),
    "releases": (Part("", without=_RECALL), Part("", only=_RECALL)),
    **dict.fromkeys(("schedules", "renames", "lot_changes", "proposals", "notes"), _WHOLE),
    **dict.fromkeys(("users", "tokens", "refolds", "sign_offs", "audit"), _WHOLE),
}


def upgrade() -> None:
    op.add_column("rejects", sa.Column("cut_from", sa.Integer()))
    long = sa.text("length(raw) > 512")
    op.create_index("ix_rejects_long", "rejects", ["id"], sqlite_where=long, postgresql_where=long)
    op.create_table(
        "seals",
        sa.Column("id", Id, autoincrement=False),
        sa.Column("time", sa.Double(), nullable=False),
        *(sa.Column(name, sa.LargeBinary(), nullable=False) for name in ("hash", "body")),
        sa.PrimaryKeyConstraint("id", name="pk_seals"),
    )
    tx = op.get_bind()
    for name, parts in _PARTS.items():
        SealedTable(_as_it_is(tx, name), *parts).seal_stored(tx)


def _as_it_is(tx: sa.Connection, name: str) -> sa.Table:
    """With the columns of this revision, whatever later releases add."""
    inspector = sa.inspect(tx)
    key = inspector.get_pk_constraint(name)["constrained_columns"]
    columns = (
        sa.Column(each["name"], each["type"], primary_key=each["name"] in key)
        for each in inspector.get_columns(name)
    )
    return sa.Table(name, sa.MetaData(), *columns)
