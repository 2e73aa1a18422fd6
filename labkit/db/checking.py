"""Checking a whole store. Each item has a short transaction, so that a capture can go on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from labkit.db import checksums, rows
from labkit.db.bench_records import require_reference_check, require_verification
from labkit.db.database import Database, StoreLockedError
from labkit.db.loading import load_scan
from labkit.db.tables import (
    ArraysRow,
    CampaignRow,
    FileRow,
    PointRow,
    ReferenceCheckRow,
    ResultRow,
    ScanRow,
    VerificationRow,
)
from labkit.errors import LabkitError, StoreError, message_of
from labkit.spectrum import Progress

__all__ = ["Check"]


@dataclass(frozen=True)
class Check:
    """What checking a store found. Each of `problems` is one sentence.

    `counts` says how many scans, files, campaigns, results and records of benches were read.
    """

    problems: tuple[str, ...]
    counts: dict[str, int]

    @property
    def ok(self) -> bool:
        """True if nothing is wrong."""
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """The findings, for JSON."""
        return {"ok": self.ok, "problems": self.problems, "counts": self.counts}


def _check_scan(session: Session, row: ScanRow) -> None:
    load_scan(session, row, row.status)
    arrays = session.get(ArraysRow, row.id)
    held: int | None
    if arrays is None:
        held = session.scalar(select(func.count()).where(PointRow.scan_id == row.id))
    else:
        held = len(rows.decode(arrays.value))
    if held != row.points:
        raise StoreError(f"scan:{row.id} should have {row.points} points, but has {held}.")


def _check_result(session: Session, row: ResultRow) -> None:
    checksums.require(f"Result {row.id}", row.data_sha256, checksums.of_result(row))


_CHECKS: dict[Any, Callable[[Session, Any], object]] = {
    ScanRow: _check_scan,
    FileRow: lambda session, row: rows.verified_content(row),
    CampaignRow: checksums.require_campaign,
    ResultRow: _check_result,
    ReferenceCheckRow: require_reference_check,
    VerificationRow: require_verification,
}


def _structure(session: Session) -> list[str]:
    run = session.connection().exec_driver_sql
    problems = [
        f"SQLite finds: {line}" for (line,) in run("PRAGMA integrity_check") if line != "ok"
    ]
    for table, row, parent, _ in run("PRAGMA foreign_key_check"):
        problems.append(f"Row {row} of {table} points at a missing row of {parent}.")
    return problems


def _ids(table: Any, session: Session) -> Sequence[int]:
    return session.scalars(select(table.id)).all()


def _check_row(table: Any, row_id: int, session: Session) -> None:
    _CHECKS[table](session, session.get_one(table, row_id))


def _problem(what: str, error: Exception) -> str:
    is_own_finding = isinstance(error, StoreError) and error.__cause__ is None
    if is_own_finding:
        # Without its advice to run this very check.
        return message_of(error).split(" Run `")[0]
    return f"{what} cannot be read: {message_of(error)}"


def check(database: Database, progress: Progress) -> Check:
    """Verifies the file's structure, and then every scan, file, campaign and result."""
    problems: list[str] = []

    def attempt(what: str, action: Callable[[Session], Any]) -> Any:
        """What the action returns. If it fails, the problem is noted and the list is empty."""
        try:
            with database.session() as session:
                return action(session)
        except StoreLockedError:
            raise
        # Damage can turn any column into anything, and must not hide the items after it.
        except (LabkitError, ValueError, TypeError, LookupError, AttributeError) as error:
            problems.append(_problem(what, error))
        return []

    problems += attempt("The file", _structure)
    counts = {}
    for table in _CHECKS:
        name = table.__tablename__
        ids = attempt(f"The table {name}", partial(_ids, table))
        for done, row_id in enumerate(ids, 1):
            attempt(f"Row {row_id} of {name}", partial(_check_row, table, row_id))
            progress(f"Checking {name}", done, len(ids))
        counts[name] = len(ids)
    return Check(tuple(problems), counts)
