"""The SQLite file: connections, transactions, and plain words for what goes wrong."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from labkit import _json
from labkit.db import schema
from labkit.errors import StoreError

_LOCK_WAIT_S = 30.0


class StoreLockedError(StoreError):
    """Another program holds the database. Trying again later can work."""


def default_path() -> Path:
    return Path(os.environ.get("LABKIT_DB") or "labkit.db")


def _explain(path: Path, error: BaseException | None) -> StoreError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return StoreLockedError(f"{path} is locked by another program. Close it, or let it finish, and try again.")
    causes = {
        sqlite3.SQLITE_NOTADB: "is not a labkit database, and was left untouched. Give another path with --db.",
        sqlite3.SQLITE_CORRUPT: "is damaged. Keep a copy of it, and restore the latest backup.",
        sqlite3.SQLITE_FULL: "cannot grow: the disk is full. What was stored is safe; free some space and try again.",
        sqlite3.SQLITE_IOERR: "met a disk error. What was stored is safe; check the free space and the drive.",
        sqlite3.SQLITE_READONLY: "is read-only. Check its permissions and its folder's, or work on a copy.",
        sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check that --db names a file in a folder that you may write to.",
    }
    return StoreError(f"{path} {causes.get(code, f'cannot be used ({error}). Restore the latest backup.')}")


class Database:
    """Holds no connection between transactions, so the file can be copied whenever nothing is being written."""

    def __init__(self, path: Path, *, create: bool, lock_wait_s: float = _LOCK_WAIT_S) -> None:
        self.path = path
        self._file, self._lock_wait_s = path.resolve(), lock_wait_s
        if not create and not path.exists():
            raise StoreError(f"There is no store at {path}. Import or capture a scan first, or give --db.")
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"The folder of {path} cannot be made ({error.strerror}). Give another --db.") from error
        self._engine = create_engine("sqlite://", creator=self.connect, poolclass=NullPool, json_serializer=_json.dumps)
        with self.transaction() as connection:
            revision = schema.revision_of(connection, path)
        if revision != schema.REVISIONS[-1]:
            self._upgrade()

    def connect(self) -> sqlite3.Connection:
        # The rollback journal stays: WAL needs side files and shared memory, which a network drive lacks.
        connection = sqlite3.connect(self._file, timeout=self._lock_wait_s, isolation_level=None)
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    def _upgrade(self) -> None:
        with self.transaction(write=True) as connection:
            # Another process may have done it while this one waited for the lock.
            if schema.revision_of(connection, self.path) != schema.REVISIONS[-1]:
                schema.upgrade(connection)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                # A writer takes its lock first; SQLite does not wait when a reader turns into a writer.
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                yield connection
        except DBAPIError as error:
            raise _explain(self.path, error.orig) from error
        except sqlite3.Error as error:
            raise _explain(self.path, error) from error

    @contextmanager
    def session(self, *, write: bool = False) -> Iterator[Session]:
        with (
            self.transaction(write=write) as connection,
            Session(connection, expire_on_commit=False) as session,
        ):
            yield session
            session.flush()
