"""What the store knows of a bench's state: checks of a reference, and acceptance tests."""

from __future__ import annotations

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit import _json
from labkit.db import checksums
from labkit.db.database import Database
from labkit.db.tables import ReferenceCheckRow, VerificationRow, now


def _checksum(*facts: Any) -> str:
    return checksums.of_bytes([_json.dumps(facts).encode()])


def require_reference_check(session: Session, row: ReferenceCheckRow) -> None:
    """Refuses a check that fails its checksum."""
    found = _checksum(row.created_at, row.points)
    checksums.require(f"A check of scan:{row.scan_id}", row.data_sha256, found)


def require_verification(session: Session, row: VerificationRow) -> None:
    """Refuses a verification that fails its checksum."""
    found = _checksum(row.bench_key, row.created_at, row.document)
    checksums.require(f"Verification {row.id}", row.data_sha256, found)


class BenchRecords:
    """Rows are only ever added. Any thread may use it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add_check(self, reference_id: int, points: list[dict[str, Any]]) -> None:
        """Stores the raw readings with which a reference scan was checked."""
        created_at, points = now(), _json.plain(points)
        with self._database.session(write=True) as session:
            row = ReferenceCheckRow(
                scan_id=reference_id,
                created_at=created_at,
                points=points,
                data_sha256=_checksum(created_at, points),
            )
            session.add(row)

    def checks(self, reference_id: int) -> list[list[dict[str, Any]]]:
        """The points of each check of a reference scan, oldest first."""
        query = select(ReferenceCheckRow).filter_by(scan_id=reference_id)
        with self._database.session() as session:
            found = session.scalars(query.order_by(ReferenceCheckRow.id)).all()
            for row in found:
                require_reference_check(session, row)
            return [row.points for row in found]

    def add_verification(self, bench_key: str, document: dict[str, Any]) -> int:
        """Stores the outcome of an acceptance test, and returns its id."""
        created_at, document = now(), _json.plain(document)
        with self._database.session(write=True) as session:
            row = VerificationRow(
                bench_key=bench_key,
                created_at=created_at,
                document=document,
                data_sha256=_checksum(bench_key, created_at, document),
            )
            session.add(row)
            session.flush()
            return row.id

    def last_verification(self, bench_key: str) -> dict[str, Any] | None:
        """The newest document of this bench, with its `id` and `created_at`."""
        query = select(VerificationRow).filter_by(bench_key=bench_key)
        with self._database.session() as session:
            row = session.scalars(query.order_by(VerificationRow.id.desc()).limit(1)).first()
            if row is None:
                return None
            require_verification(session, row)
            return row.document | {"id": row.id, "created_at": row.created_at}
