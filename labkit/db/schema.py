"""Recognising a labkit database, and bringing it to the present schema."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from labkit.errors import LabkitError, StoreError, in_python

if TYPE_CHECKING:
    from alembic.config import Config

# Listed here, so that opening a current store does not import Alembic. A test compares them
# with the scripts.
REVISIONS = ("0001", "0002", "0003", "0004", "0005")
APPLICATION_ID = 0x4C4B4954  # "LKIT", in the SQLite header.
# Alembic keeps the running migration in its modules, so threads must take turns.
_MIGRATING = threading.Lock()


def not_a_store(path: Path) -> LabkitError:
    """The error for a file that is something else."""
    refusal = f"{path} is not a labkit database, and was left untouched."
    return in_python(
        StoreError(f"{refusal} Give another path with --db."),
        f"{refusal} Give the store another path.",
    )


def revision_of(connection: Connection, path: Path) -> str | None:
    """The store's revision, or None for an empty file. What labkit must not touch is refused."""
    application_id = connection.exec_driver_sql("PRAGMA application_id").scalar()
    # SQLite takes a file of one byte for an empty one.
    if not application_id and not path.stat().st_size:
        return None
    if application_id != APPLICATION_ID:
        raise not_a_store(path)
    revision = str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())
    if revision not in REVISIONS:
        raise StoreError(
            f"{path} is from a newer labkit (schema {revision}), and was left untouched. "
            "Upgrade labkit to open it."
        )
    return revision


def alembic_config(connection: Connection | None = None) -> Config:
    """Alembic's settings for running labkit's migrations on `connection`."""
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "labkit.db:migrations")
    return config


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrates to `revision`, inside the caller's transaction: whole or not at all."""
    from alembic import command

    connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
    with _MIGRATING:
        command.upgrade(alembic_config(connection), revision)
