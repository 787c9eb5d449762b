"""The monthly review: its sign-offs, and the reports that wait to be mailed."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

Id = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "sign_offs",
        sa.Column("id", Id, autoincrement=False),
        sa.Column("month", sa.Text(), nullable=False),
        sa.Column("time", sa.Double(), nullable=False),
        *(sa.Column(n, sa.Text(), nullable=False) for n in ("by", "comment", "digest", "parts")),
        sa.PrimaryKeyConstraint("id", name="pk_sign_offs"),
    )
    op.create_index("ix_sign_offs_month", "sign_offs", ["month"])
    _make_sign_offs_append_only()
    op.create_table(
        "attachments",
        sa.Column(
            "alert_id",
            Id,
            sa.ForeignKey("alerts.id", name="fk_attachments_alert_id"),
            autoincrement=False,
        ),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "page")),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("alert_id", name="pk_attachments"),
    )


def _make_sign_offs_append_only() -> None:
    """A later migration that rebuilds this table on SQLite has to make the triggers again."""
    refusal = "sign-offs are append-only"
    if op.get_bind().dialect.name == "sqlite":
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER sign_offs_no_{change} BEFORE {change} ON sign_offs "
                f"BEGIN SELECT RAISE(ABORT, '{refusal}'); END"
            )
        return
    op.execute(
        "CREATE FUNCTION labqc_keep_sign_offs() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{refusal}'; END $$"
    )
    op.execute(
        "CREATE TRIGGER sign_offs_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON sign_offs "
        "EXECUTE FUNCTION labqc_keep_sign_offs()"
    )
