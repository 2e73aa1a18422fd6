"""The SQLite file: connections, transactions, and plain words for what goes wrong."""

from __future__ import annotations

import itertools
import logging
import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import cast

from sqlalchemy import Connection, NullPool, create_engine
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from labkit import _json
from labkit.db import schema
from labkit.errors import StoreError, message_of

_LOCK_WAIT_S = 30.0


class StoreLockedError(StoreError):
    """Another program holds the database. Trying again later can work."""


def default_path() -> Path:
    return Path(os.environ.get("LABKIT_DB") or "labkit.db")


def _explain(path: Path, error: BaseException | None) -> StoreError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return StoreLockedError(
            f"{path} is locked by another program. Close it, or let it finish, and try again."
        )
    causes = {
        sqlite3.SQLITE_NOTADB: "is not a labkit database, and was left untouched. Give another path with --db.",
        sqlite3.SQLITE_CORRUPT: "is damaged. Keep a copy of it, and restore the latest backup.",
        sqlite3.SQLITE_FULL: "cannot grow: the disk is full. What was stored is safe; free some space and try again.",
        sqlite3.SQLITE_IOERR: "met a disk error. What was stored is safe; check the free space and the drive.",
        sqlite3.SQLITE_READONLY: "is read-only. Check its permissions and its folder's, or work on a copy.",
        sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check that --db names a file in a folder that you may write to.",
    }
    return StoreError(
        f"{path} {causes.get(code, f'cannot be used ({error}). Restore the latest backup.')}"
    )


def unused_name(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


class Database:
    """Holds no connection between transactions, so the file can be copied whenever nothing is being written."""

    def __init__(self, path: Path, *, create: bool, lock_wait_s: float = _LOCK_WAIT_S) -> None:
        self.path = path
        self._file, self._lock_wait_s = path.resolve(), lock_wait_s
        self._engine = create_engine(
            "sqlite://", creator=self.connect, poolclass=NullPool, json_serializer=_json.dumps
        )
        if not os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it never raises
            if not create:
                raise StoreError(
                    f"There is no store at {path}. Import or capture a scan first, or give --db."
                )
            self._create()
        with self.transaction() as connection:
            revision = schema.revision_of(connection, path)
        if revision is None and not create:
            raise StoreError(
                f"{path} is an empty file, and holds no store. Restore a backup, or give another --db."
            )
        if revision != schema.REVISIONS[-1]:
            self._upgrade()

    def connect(self) -> sqlite3.Connection:
        if not self._file.exists():  # SQLite would make an empty one.
            raise StoreError(f"{self.path} is gone. Put it back, or connect its drive again.")
        # The rollback journal stays: WAL needs side files and shared memory, which a network drive lacks.
        connection = sqlite3.connect(self._file, timeout=self._lock_wait_s, isolation_level=None)
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    def _create(self) -> None:
        """Built aside and then linked into place, so that a crash leaves no half-made store under this name."""
        scratch = self._file.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            scratch.touch()
            # Where that fails, as on a drive without links, the store is built in place.
            with suppress(OSError, StoreError):
                Database(scratch, create=True)
                self._file.hardlink_to(scratch)
            scratch.unlink()
            if not self._file.exists():
                self._file.touch()
        except OSError as error:
            raise StoreError(
                f"{self.path} cannot be made ({error.strerror}). Give another --db."
            ) from error

    def _upgrade(self) -> None:
        with self.transaction(write=True) as connection:
            # Another process may have done it while this one waited for the lock.
            revision = schema.revision_of(connection, self.path)
            if revision not in (None, schema.REVISIONS[-1]):
                backup = unused_name(self.path.with_name(f"{self.path.name}.schema-{revision}.bak"))
                try:
                    self.backup(backup)
                except StoreError as error:
                    raise StoreError(
                        f"{self.path} is left as it was, since an upgrade needs a backup. {message_of(error)}"
                    ) from error
                logging.getLogger("labkit").warning(
                    "Upgrading %s. The earlier form is kept as %s.", self.path, backup
                )
            if revision != schema.REVISIONS[-1]:
                schema.upgrade(connection)

    def backup(self, target: Path) -> None:
        """A copy of one moment, which gets its name only once it is whole and sound. Writers wait meanwhile."""
        scratch = target.with_name(f"{target.name}.part")
        try:
            if target.exists():
                raise StoreError(
                    f"{target} already exists, and is not overwritten. Give another name."
                )
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.unlink(missing_ok=True)
            with closing(sqlite3.connect(scratch)) as copy:
                copy.execute("PRAGMA journal_mode = OFF")
                with self.transaction() as connection:
                    # The read takes the lock, with a time limit; the backup itself would wait for ever.
                    connection.exec_driver_sql("SELECT count(*) FROM sqlite_master")
                    try:
                        cast(sqlite3.Connection, connection.connection.driver_connection).backup(
                            copy
                        )
                    except sqlite3.OperationalError as error:
                        raise _explain(target, error) from error
                if copy.execute("PRAGMA quick_check").fetchone() != ("ok",):
                    raise sqlite3.DatabaseError
            scratch.replace(target)
        except sqlite3.OperationalError as error:
            raise _explain(target, error) from error
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"{self.path} is damaged, so no backup was made. Copy it, and run `labkit db check`."
            ) from error
        except OSError as error:
            raise StoreError(
                f"{target} cannot be written ({error.strerror}). Choose another place."
            ) from error
        finally:
            with suppress(OSError):
                scratch.unlink()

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
