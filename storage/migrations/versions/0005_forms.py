"""Lots that people enter, uploaded files, and what became of a proposal."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("proposals", sa.Column("warning", sa.Text()))
    op.add_column("proposals", sa.Column("supersedes", Id))
    op.add_column("proposals", sa.Column("rejected", sa.Double()))
    op.create_table(
        "lot_changes",
        sa.Column("id", Id, autoincrement=False),
        sa.Column("time", sa.Double(), nullable=False),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("by", "control", "lot", "settings", "configured")
        ),
        sa.PrimaryKeyConstraint("id", name="pk_lot_changes"),
    )
    op.create_table(
        "uploads",
        sa.Column("ticket", sa.Text()),
        sa.Column("time", sa.Double(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("source", sa.Text()),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("receipt", sa.Text()),
        sa.PrimaryKeyConstraint("ticket", name="pk_uploads"),
    )
