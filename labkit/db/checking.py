"""Checking a whole store. Each item gets a short transaction of its own, so that a capture can go on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from labkit.db import checksums, rows
from labkit.db.database import Database, StoreLockedError
from labkit.db.loading import load_scan
from labkit.db.tables import ArraysRow, CampaignRow, FileRow, PointRow, ResultRow, ScanRow
from labkit.errors import LabkitError, StoreError, message_of
from labkit.spectrum import Progress

__all__ = ["Check"]


@dataclass(frozen=True)
class Check:
    """`counts` says how many scans, files, campaigns and results were read."""

    problems: tuple[str, ...]
    counts: dict[str, int]

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "problems": self.problems, "counts": self.counts}


def _check_scan(session: Session, row: ScanRow) -> None:
    load_scan(session, row, row.status)
    arrays = session.get(ArraysRow, row.id)
    held = (
        len(arrays.value) // 8
        if arrays
        else session.scalar(select(func.count()).where(PointRow.scan_id == row.id))
    )
    if held != row.points:
        raise StoreError(f"scan:{row.id} should have {row.points} points, but has {held}.")


def _check_campaign(session: Session, row: CampaignRow) -> None:
    checksums.require(
        f"campaign:{row.name}", row.data_sha256, checksums.of_readings(session, row.id)
    )


def _check_result(session: Session, row: ResultRow) -> None:
    checksums.require(f"Result {row.id}", row.data_sha256, checksums.of_result(row))


_CHECKS: dict[Any, Callable[[Session, Any], object]] = {
    ScanRow: _check_scan,
    FileRow: lambda session, row: rows.verified_content(row),
    CampaignRow: _check_campaign,
    ResultRow: _check_result,
}


def _structure(session: Session) -> list[str]:
    run = session.connection().exec_driver_sql
    problems = [
        f"SQLite finds: {line}" for (line,) in run("PRAGMA integrity_check") if line != "ok"
    ]
    return problems + [
        f"Row {row} of {table} points at a missing row of {parent}."
        for table, row, parent, _ in run("PRAGMA foreign_key_check")
    ]


def check(database: Database, progress: Progress) -> Check:
    problems: list[str] = []

    def attempt(what: str, action: Callable[[Session], Any]) -> Any:
        try:
            with database.session() as session:
                return action(session)
        except StoreLockedError:
            raise
        # Damage can turn any column into anything, and must not hide the items after it.
        except (LabkitError, ValueError, TypeError, LookupError, AttributeError) as error:
            own_words = isinstance(error, StoreError) and error.__cause__ is None
            problems.append(
                message_of(error).split(" Run `")[0]
                if own_words
                else f"{what} cannot be read: {message_of(error)}"
            )
        return []

    def check_all(table: Any, check_row: Callable[[Session, Any], object]) -> int:
        name = table.__tablename__
        ids = attempt(f"The table {name}", lambda session: session.scalars(select(table.id)).all())
        for done, row_id in enumerate(ids, 1):
            attempt(
                f"Row {row_id} of {name}",
                lambda s, at=row_id: check_row(s, s.get_one(table, at)),  # type: ignore[misc]
            )
            progress(f"Checking {name}", done, len(ids))
        return len(ids)

    problems += attempt("The file", _structure)
    counts = {
        table.__tablename__: check_all(table, check_row) for table, check_row in _CHECKS.items()
    }
    return Check(tuple(problems), counts)
