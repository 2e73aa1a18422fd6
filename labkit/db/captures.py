"""Captures in the store: scans that grow point by point, and may be cut short."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import delete, func, select, update
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.orm import Session

from labkit.db import checksums, rows
from labkit.db.bench_records import BenchRecords
from labkit.db.database import Database
from labkit.db.notice_codes import stored_notices, with_codes, without_codes
from labkit.db.stored_point import NO_LIGHT, StoredPoint
from labkit.db.tables import CaptureRow, PointRow, ScanRow, now
from labkit.errors import InputError, StoreError
from labkit.notices import as_notices
from labkit.spectrum import Geometry, Sample

_BASELINES_TRIED = 20
_REVISABLE = ("position", "value", "sigma", "flag", "context")


@dataclass(frozen=True, kw_only=True)
class NewScan:
    """A scan that is about to be measured on the bench named `bench`.

    `role` is `dark`, `reference` or `sample`. `details` become its metadata. A baseline can be
    reused by any capture that asks for its `baseline_key`.
    """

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
    """A sample scan with `points` measured so far. `trace` is its place in the capture.

    If it `lost_its_light`, the points from then on do not count.
    """

    id: int
    trace: int
    points: int
    lost_its_light: bool
    sample: Sample
    geometry: Geometry
    simulated: bool
    details: dict[str, Any]


@dataclass(frozen=True)
class UnfinishedCapture:
    """What resuming needs: the plan and the bench as stored, and the scans that are left."""

    id: int
    plan: dict[str, Any]
    bench: dict[str, Any]
    scans: list[UnfinishedScan]


def _log(row: ScanRow, note: str) -> None:
    row.details = row.details | {"log": [*row.details.get("log", []), f"{now()} {note}"]}


def read_points(session: Session, scan_id: int) -> list[StoredPoint]:
    """All the points of a captured scan, flagged ones too, in the order of measurement."""
    columns = [getattr(PointRow, each.name) for each in fields(StoredPoint)]
    found = session.execute(
        select(*columns).where(PointRow.scan_id == scan_id).order_by(PointRow.position)
    )
    return [StoredPoint(**row) for row in found.mappings()]


def _lit_points(session: Session, row: ScanRow) -> int:
    first_unlit = session.scalar(
        select(func.min(PointRow.position)).filter_by(scan_id=row.id, flag=NO_LIGHT)
    )
    return row.points if first_unlit is None else first_unlit


def _withdraw_unlit_points(session: Session, row: ScanRow) -> None:
    """They move to the scan's details, to make room for those that replace them."""
    lit = _lit_points(session, row)
    if lit == row.points:
        return
    withdrawn = [vars(point) for point in read_points(session, row.id)[lit:]]
    earlier = row.details.get("withdrawn_points", [])
    row.details = row.details | {"withdrawn_points": earlier + withdrawn}
    session.execute(delete(PointRow).where(PointRow.scan_id == row.id, PointRow.position >= lit))
    row.points = lit


class Captures:
    """The captures of one store. Any thread may use it.

    A running capture holds a lock file beside the store. The system frees that lock however the
    process ends.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self.records = BenchRecords(database)
        self._store_file = database.path.resolve()
        self._held: dict[int, BaseFileLock] = {}

    def _lock_path(self, capture_id: int) -> Path:
        return self._store_file.with_name(f"{self._store_file.name}-capture-{capture_id}.lock")

    def status(self, stored: str, capture_id: int | None) -> str:
        """A scan that is stored as running, but whose process has died, is interrupted."""
        if stored != "running" or capture_id is None:
            return stored
        # On some network drives a lock belongs to the whole process, so that testing our own
        # would succeed, and then free it.
        if capture_id in self._held:
            return "running"
        if not self._lock_path(capture_id).exists():
            return "interrupted"
        try:
            with FileLock(self._lock_path(capture_id), timeout=0.02, poll_interval=0.01):
                return "interrupted"
        except OSError:  # Held, or not ours to test.
            return "running"

    def claim(self, capture_id: int) -> None:
        """Takes a capture's lock, or refuses if it is running. Any thread may `release` it."""
        lock = FileLock(self._lock_path(capture_id), timeout=1, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise StoreError(
                "That scan is still being captured. Let it finish, or stop it with Ctrl-C."
            ) from None
        self._held[capture_id] = lock

    def release(self, capture_id: int) -> None:
        """Frees the lock that `claim` or `begin` took, and removes its file."""
        lock = self._held.pop(capture_id)
        path = self._lock_path(capture_id)
        # The file goes first: once the lock is free, the file may already be the next claimant's.
        try:
            path.unlink()
        except OSError:
            # Windows removes no open file, which also keeps the next claimant's safe.
            lock.release()
            with suppress(OSError):
                path.unlink()
        else:
            lock.release()

    def begin(
        self, plan: dict[str, Any], bench: dict[str, Any], scans: Sequence[NewScan]
    ) -> tuple[int, list[int]]:
        """Stores and claims a capture with its sample scans. Returns its id and theirs."""
        with ExitStack() as on_failure:
            with self._database.session(write=True) as session:
                capture = CaptureRow(plan=plan, bench=bench)
                session.add(capture)
                session.flush()
                self.claim(capture.id)
                # If the write is undone, the next capture gets the same id and needs this lock.
                on_failure.callback(self.release, capture.id)
                scan_ids = [
                    self._add(session, capture.id, scan, trace) for trace, scan in enumerate(scans)
                ]
            on_failure.pop_all()
        return capture.id, scan_ids

    def add_scan(self, capture_id: int, scan: NewScan) -> int:
        """Adds a baseline scan to a capture, and returns the scan's id."""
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
            details=with_codes({"instrument": scan.bench, **scan.details}, scan.warnings),
            warnings=list(scan.warnings),
            **asdict(scan.geometry),
        )
        session.add(row)
        session.flush()
        return row.id

    def add_points(self, points: Sequence[tuple[int, StoredPoint]]) -> None:
        """Stores points, each given with its scan's id.

        Storing one again changes nothing, so a failed write can be repeated.
        """
        with self._database.session(write=True) as session:
            values = [{"scan_id": scan_id, **vars(point)} for scan_id, point in points]
            session.connection().execute(insert(PointRow).on_conflict_do_nothing(), values)
            for scan_id in {scan_id for scan_id, _ in points}:
                count = session.scalar(select(func.count()).where(PointRow.scan_id == scan_id))
                rows.scan_row(session, scan_id).points = count or 0

    def set_status(self, scan_ids: Sequence[int], status: str, *, note: str | None = None) -> None:
        """Sets the status of those scans that are not yet complete, and logs `note` in each.

        A scan gets its checksum when it becomes `complete`.
        """
        with self._database.session(write=True) as session:
            for scan_id in scan_ids:
                row = rows.scan_row(session, scan_id)
                if row.status == "complete":
                    continue
                row.status = status
                if note:
                    _log(row, note)
                if status == "complete":
                    row.data_sha256 = checksums.of_points(read_points(session, scan_id))

    def conclude(
        self,
        scan_id: int,
        *,
        status: str = "complete",
        revised: Sequence[StoredPoint] = (),
        details: Mapping[str, Any] | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        """Ends a running scan, with what only the whole of it could show.

        `revised` points replace their value, sigma, flag and context. Their readings stay.
        """
        with self._database.session(write=True) as session:
            row = rows.scan_row(session, scan_id)
            if row.status == "complete":
                return
            changes = [
                {"scan_id": scan_id} | {name: getattr(point, name) for name in _REVISABLE}
                for point in revised
            ]
            if changes:
                session.execute(update(PointRow), changes)
            notices = as_notices([*stored_notices(row.warnings, row.details), *warnings])
            row.warnings = list(notices)
            row.details = with_codes(row.details | dict(details or {}), notices)
            row.status = status
            if status == "complete":
                row.data_sha256 = checksums.of_points(read_points(session, scan_id))

    def details(self, scan_id: int) -> dict[str, Any]:
        """A scan's metadata, without reading its points."""
        with self._database.session() as session:
            return without_codes(rows.scan_row(session, scan_id).details)

    def origin(self, scan_id: int) -> tuple[dict[str, Any], dict[str, Any]] | None:
        """The plan and the bench of a scan's capture. An imported scan has neither."""
        with self._database.session() as session:
            capture_id = rows.scan_row(session, scan_id).capture_id
            if capture_id is None:
                return None
            capture = session.get_one(CaptureRow, capture_id)
            return capture.plan, capture.bench

    def points(self, scan_id: int) -> list[StoredPoint]:
        """All the points of a captured scan, flagged ones too, in the order of measurement."""
        with self._database.session() as session:
            return read_points(session, scan_id)

    def recent_baselines(self, key: str, max_age: timedelta) -> list[tuple[int, dict[str, Any]]]:
        """The ids and details of complete baselines with this key, newest first.

        Only those whose last point is younger than `max_age` count.
        """
        ended = (
            select(func.max(PointRow.measured_at))
            .where(PointRow.scan_id == ScanRow.id)
            .scalar_subquery()
        )
        query = select(ScanRow.id, ScanRow.details, ended).filter_by(
            baseline_key=key, status="complete"
        )
        with self._database.session() as session:
            found = session.execute(query.order_by(ScanRow.id.desc()).limit(_BASELINES_TRIED)).all()
        return [
            (scan_id, without_codes(details))
            for scan_id, details, ended_at in found
            if timedelta(0) <= datetime.now(UTC) - datetime.fromisoformat(ended_at) < max_age
        ]

    def unfinished(self, scan_id: int) -> UnfinishedCapture:
        """What is left of the capture that a scan belongs to. Nothing left is an InputError."""
        with self._database.session() as session:
            capture_id = rows.scan_row(session, scan_id).capture_id
            capture = None if capture_id is None else session.get(CaptureRow, capture_id)
            if capture is None:
                raise InputError(
                    f"scan:{scan_id} was imported, not captured, so it cannot be resumed. "
                    "Check the id."
                )
            query = (
                select(ScanRow)
                .filter_by(capture_id=capture_id, role="sample")
                .where(ScanRow.status != "complete")
            )
            scans = [
                UnfinishedScan(
                    id=row.id,
                    trace=row.trace or 0,
                    points=_lit_points(session, row),
                    lost_its_light=_lit_points(session, row) < row.points,
                    sample=rows.sample_of(row),
                    geometry=rows.geometry_of(row),
                    simulated=row.simulated,
                    details=without_codes(row.details),
                )
                for row in session.scalars(query.order_by(ScanRow.id))
            ]
            if not scans:
                raise InputError(
                    f"scan:{scan_id} has nothing left to measure. "
                    "See `labkit scans` for those that have."
                )
            return UnfinishedCapture(capture.id, capture.plan, capture.bench, scans)

    def reopen(self, capture_id: int) -> None:
        """Marks a capture's unfinished sample scans as running, to go on where they stopped.

        A half-taken baseline is given up, as the lamp has drifted since.
        """
        with self._database.session(write=True) as session:
            of_capture = select(ScanRow).filter_by(capture_id=capture_id)
            for row in session.scalars(of_capture.where(ScanRow.status != "complete")):
                if row.role == "sample":
                    row.status = "running"
                    _withdraw_unlit_points(session, row)
                    _log(row, f"resumed after {row.points} points")
                elif row.status == "running":
                    row.status = "interrupted"
