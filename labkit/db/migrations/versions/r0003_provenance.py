"""Amendments to samples, what a result needs to run again, more checksums,
and an index to search by.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "amendments",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("scan_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("earlier_sample_id", sa.Integer(), nullable=False),
        sa.Column("description", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["scan_id"], ["scans.id"], name=op.f("fk_amendments_scan_id")),
        sa.ForeignKeyConstraint(
            ["earlier_sample_id"], ["samples.id"], name=op.f("fk_amendments_earlier_sample_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_amendments")),
    )
    op.create_index(op.f("ix_amendments_scan_id"), "amendments", ["scan_id"])
    op.create_index(
        "ix_scans_search", "scans", ["role", "quantity", "instrument", "measured_at", "created_at"]
    )
    op.add_column("results", sa.Column("libraries", sa.JSON(), nullable=False, server_default="{}"))
    op.add_column("results", sa.Column("listings", sa.JSON(), nullable=False, server_default="{}"))
    op.add_column("results", sa.Column("data_sha256", sa.Text(), nullable=True))
    op.add_column(
        "result_inputs", sa.Column("facts", sa.JSON(), nullable=False, server_default="{}")
    )
    op.add_column("campaigns", sa.Column("data_sha256", sa.Text(), nullable=True))
