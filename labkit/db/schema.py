"""Recognising a labkit database, and bringing it to the present schema."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from labkit.errors import StoreError

if TYPE_CHECKING:
    from alembic.config import Config

# Known here so that opening a current store does not import Alembic. A test holds them to the scripts.
REVISIONS = ("0001", "0002", "0003")
APPLICATION_ID = 0x4C4B4954  # "LKIT", in the SQLite header.


def revision_of(connection: Connection, path: Path) -> str | None:
    """None for an empty file. Anything that this labkit must not touch is refused."""
    application_id = connection.exec_driver_sql("PRAGMA application_id").scalar()
    # SQLite takes a file of one byte for an empty one.
    if not application_id and not path.stat().st_size:
        return None
    if application_id != APPLICATION_ID:
        raise StoreError(
            f"{path} is not a labkit database, and was left untouched. Give another path with --db."
        )
    revision = str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())
    if revision not in REVISIONS:
        raise StoreError(
            f"{path} is from a newer labkit (schema {revision}), and was left untouched. Upgrade labkit to open it."
        )
    return revision


def alembic_config(connection: Connection | None = None) -> Config:
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "labkit.db:migrations")
    return config


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Runs inside the caller's transaction, so it happens whole or not at all."""
    from alembic import command

    connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
    command.upgrade(alembic_config(connection), revision)
