"""Campaigns that grow and are corrected, with groups, instruments, moving mirrors and a clock."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def _points_at(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{target}.id"], name=op.f(f"fk_{table}_{column}"))


def upgrade() -> None:
    op.add_column("campaigns", sa.Column("utc_offset_minutes", sa.Integer(), nullable=True))
    op.add_column("campaigns", sa.Column("facts_sha256", sa.Text(), nullable=True))
    op.add_column("mirrors", sa.Column("group_name", sa.Text(), nullable=True))
    op.add_column(
        "mirrors", sa.Column("is_reference", sa.Boolean(), nullable=False, server_default="0")
    )
    op.add_column("readings", sa.Column("instrument", sa.Text(), nullable=True))
    op.add_column(
        "events", sa.Column("is_imported", sa.Boolean(), nullable=False, server_default="0")
    )
    op.create_table(
        "tilts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("mirror_id", sa.Integer(), nullable=False),
        sa.Column("time", sa.Text(), nullable=False),
        sa.Column("tilt_deg", sa.Double(), nullable=False),
        _points_at("tilts", "mirror_id", "mirrors"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_tilts")),
    )
    op.create_index(op.f("ix_tilts_mirror_id"), "tilts", ["mirror_id"])
    op.create_table(
        "corrections",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("time", sa.Text(), nullable=True),
        sa.Column("mirror", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        _points_at("corrections", "campaign_id", "campaigns"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_corrections")),
    )
    op.create_index(op.f("ix_corrections_campaign_id"), "corrections", ["campaign_id"])
    op.create_table(
        "campaign_files",
        sa.Column("campaign_id", sa.Integer(), nullable=False),
        sa.Column("file_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.Text(), nullable=False),
        _points_at("campaign_files", "campaign_id", "campaigns"),
        _points_at("campaign_files", "file_id", "files"),
        sa.PrimaryKeyConstraint("campaign_id", "file_id", name=op.f("pk_campaign_files")),
    )
    op.execute(
        "INSERT INTO campaign_files (campaign_id, file_id, created_at) "
        "SELECT id, file_id, created_at FROM campaigns WHERE file_id IS NOT NULL"
    )
