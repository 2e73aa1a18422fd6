"""Captures in the store: scans that grow point by point, and may be cut short."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import func, select
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import Session

from labkit.db import checksums, rows
from labkit.db.database import Database
from labkit.db.tables import CaptureRow, PointRow, ScanRow, now
from labkit.errors import InputError, StoreError
from labkit.spectrum import Geometry, Sample


@dataclass(frozen=True, kw_only=True)
class StoredPoint:
    """A point with a `flag` has no value. `readings` are the raw [in-phase, quadrature] pairs."""

    position: int
    wavelength_nm: float
    scatter_angle_deg: float | None = None
    value: float | None
    sigma: float | None
    flag: str = ""
    readings: list[Any]
    dark_scan_id: int | None = None
    reference_scan_id: int | None = None
    measured_at: str = field(default_factory=now)


@dataclass(frozen=True, kw_only=True)
class NewScan:
    name: str
    role: str
    quantity: str
    sample: Sample
    geometry: Geometry
    simulated: bool
    bench: str
    details: Mapping[str, Any]
    warnings: Sequence[str] = ()
    baseline_key: str | None = None


@dataclass(frozen=True)
class UnfinishedScan:
    id: int
    trace: int
    points: int
    sample: Sample
    geometry: Geometry
    simulated: bool
    details: dict[str, Any]


@dataclass(frozen=True)
class UnfinishedCapture:
    id: int
    plan: dict[str, Any]
    bench: dict[str, Any]
    scans: list[UnfinishedScan]


def _log(row: ScanRow, note: str) -> None:
    row.details = row.details | {"log": [*row.details.get("log", []), f"{now()} {note}"]}


def read_points(session: Session, scan_id: int) -> list[StoredPoint]:
    columns = [getattr(PointRow, each.name) for each in fields(StoredPoint)]
    found = session.execute(
        select(*columns).where(PointRow.scan_id == scan_id).order_by(PointRow.position)
    )
    return [StoredPoint(**row) for row in found.mappings()]


class Captures:
    """A running capture holds a lock file beside the store. The system frees it however the process ends."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._store_file = database.path.resolve()
        self._held: dict[int, BaseFileLock] = {}

    def _lock_path(self, capture_id: int) -> Path:
        return self._store_file.with_name(f"{self._store_file.name}-capture-{capture_id}.lock")

    def status(self, stored: str, capture_id: int | None) -> str:
        """A scan that is stored as running, but whose process has died, is interrupted."""
        if stored != "running" or capture_id is None:
            return stored
        if not self._lock_path(capture_id).exists():
            return "interrupted"
        try:
            with FileLock(self._lock_path(capture_id), timeout=0.02, poll_interval=0.01):
                return "interrupted"
        except OSError:  # Held, or not ours to test.
            return "running"

    def claim(self, capture_id: int) -> None:
        lock = FileLock(self._lock_path(capture_id), timeout=1, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise StoreError(
                "That scan is still being captured. Let it finish, or stop it with Ctrl-C."
            ) from None
        self._held[capture_id] = lock

    def release(self, capture_id: int) -> None:
        self._held.pop(capture_id).release()
        with suppress(OSError):
            self._lock_path(capture_id).unlink()

    def begin(
        self, plan: dict[str, Any], bench: dict[str, Any], scans: Sequence[NewScan]
    ) -> tuple[int, list[int]]:
        """Stores and claims a capture with its sample scans. Returns its id and theirs."""
        with self._database.session(write=True) as session:
            capture = CaptureRow(plan=plan, bench=bench)
            session.add(capture)
            session.flush()
            self.claim(capture.id)
            return capture.id, [
                self._add(session, capture.id, scan, trace) for trace, scan in enumerate(scans)
            ]

    def add_scan(self, capture_id: int, scan: NewScan) -> int:
        with self._database.session(write=True) as session:
            return self._add(session, capture_id, scan, None)

    @staticmethod
    def _add(session: Session, capture_id: int, scan: NewScan, trace: int | None) -> int:
        row = ScanRow(
            sample=rows.sample_row(session, scan.sample),
            name=scan.name,
            role=scan.role,
            quantity=scan.quantity,
            status="running",
            points=0,
            simulated=scan.simulated,
            instrument=scan.bench,
            measured_at=now(),
            source=scan.bench,
            capture_id=capture_id,
            trace=trace,
            baseline_key=scan.baseline_key,
            details={"instrument": scan.bench, **scan.details},
            warnings=list(scan.warnings),
            **asdict(scan.geometry),
        )
        session.add(row)
        session.flush()
        return row.id

    def add_points(self, points: Sequence[tuple[int, StoredPoint]]) -> None:
        """Points with their scans' ids. Storing one again changes nothing, so a failed write can be repeated."""
        with self._database.session(write=True) as session:
            values = [{"scan_id": scan_id, **vars(point)} for scan_id, point in points]
            session.connection().execute(insert(PointRow).on_conflict_do_nothing(), values)
            for scan_id in {scan_id for scan_id, _ in points}:
                count = session.scalar(select(func.count()).where(PointRow.scan_id == scan_id))
                rows.scan_row(session, scan_id).points = count or 0

    def set_status(self, scan_ids: Sequence[int], status: str, *, note: str | None = None) -> None:
        with self._database.session(write=True) as session:
            for scan_id in scan_ids:
                row = rows.scan_row(session, scan_id)
                if row.status == "complete":
                    continue
                row.status = status
                if note:
                    _log(row, note)
                if status == "complete":
                    row.data_sha256 = checksums.of_points(session, scan_id)

    def points(self, scan_id: int) -> list[StoredPoint]:
        with self._database.session() as session:
            return read_points(session, scan_id)

    def recent_baselines(self, key: str, max_age: timedelta) -> list[tuple[int, dict[str, Any]]]:
        """The ids and details of complete baselines with this key that ended within `max_age`, newest first."""
        ended = (
            select(func.max(PointRow.measured_at))
            .where(PointRow.scan_id == ScanRow.id)
            .scalar_subquery()
        )
        query = select(ScanRow.id, ScanRow.details, ended).filter_by(
            baseline_key=key, status="complete"
        )
        with self._database.session() as session:
            found = session.execute(query.order_by(ScanRow.id.desc()).limit(20)).all()
        return [
            (scan_id, details)
            for scan_id, details, time in found
            if timedelta(0) <= datetime.now(UTC) - datetime.fromisoformat(time) < max_age
        ]

    def unfinished(self, scan_id: int) -> UnfinishedCapture:
        with self._database.session() as session:
            capture_id = rows.scan_row(session, scan_id).capture_id
            capture = None if capture_id is None else session.get(CaptureRow, capture_id)
            if capture is None:
                raise InputError(
                    f"scan:{scan_id} was imported, not captured, so it cannot be resumed. Check the id."
                )
            query = (
                select(ScanRow)
                .filter_by(capture_id=capture_id, role="sample")
                .where(ScanRow.status != "complete")
            )
            scans = [
                UnfinishedScan(
                    row.id,
                    row.trace or 0,
                    row.points,
                    rows.sample_of(row),
                    rows.geometry_of(row),
                    row.simulated,
                    row.details,
                )
                for row in session.scalars(query.order_by(ScanRow.id))
            ]
            if not scans:
                raise InputError(
                    f"scan:{scan_id} has nothing left to measure. See `labkit scans` for those that have."
                )
            return UnfinishedCapture(capture.id, capture.plan, capture.bench, scans)

    def reopen(self, capture_id: int) -> None:
        """Sample scans go on where they stopped. A half-taken baseline is taken anew, as the lamp has drifted."""
        with self._database.session(write=True) as session:
            for row in session.scalars(
                select(ScanRow).filter_by(capture_id=capture_id).where(ScanRow.status != "complete")
            ):
                if row.role == "sample":
                    row.status = "running"
                    _log(row, f"resumed after {row.points} points")
                elif row.status == "running":
                    row.status = "interrupted"
