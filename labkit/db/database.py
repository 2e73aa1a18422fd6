"""The SQLite file: connections, transactions, and plain words for what goes wrong."""

from __future__ import annotations

import logging
import os
import sqlite3
import unicodedata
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
from labkit.errors import LabkitError, StoreError, in_python, message_of

_LOCK_WAIT_S = 30.0
_CAUSES = {
    sqlite3.SQLITE_CORRUPT: "is damaged. Keep a copy of it, and restore the latest backup.",
    sqlite3.SQLITE_FULL: (
        "cannot grow: the disk is full. What was stored is safe; free some space and try again."
    ),
    sqlite3.SQLITE_IOERR: (
        "met a disk error. What was stored is safe; check the free space and the drive."
    ),
    sqlite3.SQLITE_READONLY: (
        "is read-only. Check its permissions and its folder's, or work on a copy."
    ),
}


class StoreLockedError(StoreError):
    """Another program holds the database. Trying again later can work."""


def default_path() -> Path:
    """The store to use where none is named: $LABKIT_DB, or else ./labkit.db."""
    return Path(os.environ.get("LABKIT_DB") or "labkit.db")


def fold_case(text: str) -> str:
    """One spelling for all letter cases, and for an accent whether it is joined on or apart.

    Queries can call it by the same name.
    """
    return unicodedata.normalize("NFC", text.casefold())


def _path_error(cause: str, *, in_command: str, otherwise: str) -> LabkitError:
    """In Python the store's path is `path` to Store, but `db` to a job, so neither is named."""
    return in_python(StoreError(f"{cause} {in_command}"), f"{cause} {otherwise}")


def _explain(path: Path, error: BaseException | None) -> LabkitError:
    # The low byte of SQLite's extended result code is the primary one.
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return StoreLockedError(
            f"{path} is locked by another program. Close it, or let it finish, and try again."
        )
    if code == sqlite3.SQLITE_NOTADB:
        return schema.not_a_store(path)
    if code == sqlite3.SQLITE_CANTOPEN:
        return _path_error(
            f"{path} cannot be opened.",
            in_command="Check that --db names a file in a folder that you may write to.",
            otherwise="Check that it is a file in a folder that you may write to.",
        )
    if code in _CAUSES:
        return StoreError(f"{path} {_CAUSES[code]}")
    return StoreError(f"{path} cannot be used ({error}). Restore the latest backup.")


def unused_name(path: Path) -> Path:
    """The path itself if no file has it, or else the first free one of NAME-2, NAME-3, ..."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


class Database:
    """The file at `path`, which is made if it is missing and `create` is set.

    Each transaction has a connection of its own, and none is held in between. So threads can share
    a Database, and the file can be copied whenever nothing is being written. A transaction waits
    `lock_wait_s` seconds for its turn.
    """

    def __init__(self, path: Path, *, create: bool, lock_wait_s: float = _LOCK_WAIT_S) -> None:
        self.path = path
        self._file = path.resolve()
        self._lock_wait_s = lock_wait_s
        self._engine = create_engine(
            "sqlite://", creator=self.connect, poolclass=NullPool, json_serializer=_json.dumps
        )
        if not os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it never raises
            if not create:
                raise _path_error(
                    f"There is no store at {path}.",
                    in_command="Import or capture a scan first, or give --db.",
                    otherwise="Import or capture a scan first, or give another path.",
                )
            self._create()
        with self.transaction() as connection:
            revision = schema.revision_of(connection, path)
        if revision is None and not create:
            raise _path_error(
                f"{path} is an empty file, and holds no store.",
                in_command="Restore a backup, or give another --db.",
                otherwise="Restore a backup, or give another path.",
            )
        if revision != schema.REVISIONS[-1]:
            self._upgrade()

    def connect(self) -> sqlite3.Connection:
        """A new connection, for the calling thread alone."""
        if not self._file.exists():  # SQLite would make an empty one.
            raise StoreError(f"{self.path} is gone. Put it back, or connect its drive again.")
        # The rollback journal stays: WAL needs shared memory, which a network drive lacks.
        connection = sqlite3.connect(self._file, timeout=self._lock_wait_s, isolation_level=None)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.create_function("fold_case", 1, fold_case, deterministic=True)
        return connection

    def _create(self) -> None:
        """Built aside and then linked into place, so that a crash leaves no half-made store."""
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
            raise _path_error(
                f"{self.path} cannot be made ({error.strerror}).",
                in_command="Give another --db.",
                otherwise="Give the store another path.",
            ) from error

    def _upgrade(self) -> None:
        with self.transaction(write=True) as connection:
            # Another process may have done it while this one waited for the lock.
            revision = schema.revision_of(connection, self.path)
            if revision == schema.REVISIONS[-1]:
                return
            if revision is not None:
                self._keep_earlier_form(revision)
            schema.upgrade(connection)

    def _keep_earlier_form(self, revision: str) -> None:
        backup = unused_name(self.path.with_name(f"{self.path.name}.schema-{revision}.bak"))
        try:
            self.backup(backup)
        except StoreError as error:
            raise _path_error(
                f"{self.path} is left as it was, since an upgrade needs a backup.",
                in_command=message_of(error),
                otherwise=str(error),
            ) from error
        logging.getLogger("labkit").warning(
            "Upgrading %s. The earlier form is kept as %s.", self.path, backup
        )

    def backup(self, target: Path) -> None:
        """Copies the store as of one moment to the new file `target`. Writers wait meanwhile.

        The copy gets its name only once it is whole and sound.
        """
        scratch = target.with_name(f"{target.name}.part")
        try:
            if target.exists():
                raise StoreError(
                    f"{target} already exists, and is not overwritten. Give another name."
                )
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.unlink(missing_ok=True)
            self._copy_to(scratch, target)
            scratch.replace(target)
        except sqlite3.OperationalError as error:
            raise _explain(target, error) from error
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"{self.path} is damaged, so no backup was made. "
                "Copy it, and run `labkit db check`."
            ) from error
        except OSError as error:
            raise StoreError(
                f"{target} cannot be written ({error.strerror}). Choose another place."
            ) from error
        finally:
            with suppress(OSError):
                scratch.unlink()

    def _copy_to(self, scratch: Path, target: Path) -> None:
        """Fills `scratch` and checks it. Errors name `target`, which is the name the user knows."""
        with closing(sqlite3.connect(scratch)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            with self.transaction() as connection:
                # This read takes the lock with a time limit; the backup would wait for ever.
                connection.exec_driver_sql("SELECT count(*) FROM sqlite_master")
                source = cast(sqlite3.Connection, connection.connection.driver_connection)
                try:
                    source.backup(copy)
                except sqlite3.OperationalError as error:
                    raise _explain(target, error) from error
            if copy.execute("PRAGMA quick_check").fetchone() != ("ok",):
                raise sqlite3.DatabaseError

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        """A connection whose work is kept whole or not at all. Set `write` to change anything."""
        try:
            with self._engine.begin() as connection:
                # A writer locks first: SQLite does not wait when a reader turns into a writer.
                connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                yield connection
        except DBAPIError as error:
            raise _explain(self.path, error.orig) from error
        except sqlite3.Error as error:
            raise _explain(self.path, error) from error

    @contextmanager
    def session(self, *, write: bool = False) -> Iterator[Session]:
        """As `transaction`, but for working with rows as objects."""
        with (
            self.transaction(write=write) as connection,
            Session(connection, expire_on_commit=False) as session,
        ):
            yield session
            session.flush()
