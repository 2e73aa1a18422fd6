"""From a scan's rows back to a Spectrum or a ScatterScan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.analysis.scatter import ScatterScan
from labkit.db import checksums, rows
from labkit.db.captures import read_points
from labkit.db.notice_codes import stored_notices
from labkit.db.stored_point import StoredPoint
from labkit.db.tables import ArraysRow, PointRow, ScanRow
from labkit.notices import Notice
from labkit.shared_error import SharedError, certificate_error, errors_from_json
from labkit.spectrum import QUANTITIES, FloatArray, Spectrum

Columns = dict[str, FloatArray | None]


def _imported_columns(row: ScanRow, arrays: ArraysRow) -> Columns:
    blobs = {"wavelength_nm": arrays.wavelength_nm, "values": arrays.value, "sigma": arrays.sigma}
    checksums.require(f"scan:{row.id}", row.data_sha256, checksums.of_bytes(blobs.values()))
    return {key: None if blob is None else rows.decode(blob) for key, blob in blobs.items()}


def _captured_columns(row: ScanRow, points: Sequence[StoredPoint]) -> Columns:
    checksums.require(f"scan:{row.id}", row.data_sha256, checksums.of_points(points))
    good = [point for point in points if not point.flag]
    good.sort(key=lambda point: (point.wavelength_nm, point.scatter_angle_deg or 0))
    sigma = [point.sigma for point in good]
    columns = {
        "wavelength_nm": np.array([point.wavelength_nm for point in good]),
        "values": np.array([point.value for point in good]),
        "sigma": None if None in sigma else np.array(sigma),
    }
    if row.quantity in ("brdf", "btdf"):
        columns["scatter_angle_deg"] = np.array([point.scatter_angle_deg for point in good])
    return columns


def _certificate_error(row: ScanRow, good: Sequence[StoredPoint]) -> list[SharedError]:
    """A capture keeps its certificate's value and sigma at each planned position."""
    certified = row.details.get("certificate")
    if not certified or not any(certified["sigma"]):
        return []
    places = [point.position for point in good]
    error = certificate_error(
        certified["sha256"] or certified["source"],
        np.array([point.wavelength_nm for point in good]),
        np.array(certified["value"])[places],
        np.array(certified["sigma"])[places],
    )
    return [error]


def _reference_noise(session: Session, good: Sequence[StoredPoint]) -> list[SharedError]:
    """Scans that reuse one reference all have its noise. A resumed scan may have used two."""
    wavelength_nm = np.array([point.wavelength_nm for point in good])
    errors = []
    for scan_id in sorted({point.reference_scan_id or 0 for point in good} - {0}):
        query = (
            select(PointRow.wavelength_nm, PointRow.sigma / PointRow.value)
            .where(PointRow.scan_id == scan_id, PointRow.value > 0, PointRow.sigma.is_not(None))
            .order_by(PointRow.wavelength_nm)
        )
        readings = np.array([tuple(each) for each in session.execute(query)])
        if not len(readings):
            continue
        values = [point.value if point.reference_scan_id == scan_id else 0 for point in good]
        error = SharedError(
            name="Noise of the reference",
            key=f"reference {rows.scan_row(session, scan_id).data_sha256}",
            kind="baseline",
            wavelength_nm=wavelength_nm,
            size=-np.array(values) * np.interp(wavelength_nm, *readings.T),
        )
        errors.append(error)
    return errors


def _captured_errors(
    session: Session, row: ScanRow, points: Sequence[StoredPoint]
) -> tuple[SharedError, ...]:
    good = sorted((point for point in points if not point.flag), key=lambda p: p.wavelength_nm)
    if not good:
        return ()
    return (*_certificate_error(row, good), *_reference_noise(session, good))


def _flag_notices(row: ScanRow, points: Sequence[StoredPoint]) -> list[Notice]:
    counts = Counter(point.flag for point in points if point.flag)
    return [
        Notice(
            "scan-points-flagged", f"scan:{row.id}: {count} point(s) flagged '{flag}' are left out."
        )
        for flag, count in counts.items()
    ]


def load_scan(session: Session, row: ScanRow, status: str) -> Spectrum | ScatterScan:
    """The scan of a row, once its checksum holds.

    `status` is given apart, because a row still says `running` after its capture has died.
    """
    warnings = list(stored_notices(row.warnings, row.details))
    if status != "complete":
        warnings.append(Notice("scan-not-whole", f"scan:{row.id} is {status}, so it is not whole."))
    arrays = session.get(ArraysRow, row.id)
    points = []
    if arrays is None:
        points = read_points(session, row.id)
        columns = _captured_columns(row, points)
        warnings += _flag_notices(row, points)
    else:
        columns = _imported_columns(row, arrays)
    facts: dict[str, Any] = {
        **columns,
        "name": row.name,
        "geometry": rows.geometry_of(row),
        "sample": rows.sample_of(row),
        "origin": rows.origin_of(session, row),
        "warnings": tuple(warnings),
    }
    if "scatter_angle_deg" in columns:
        return ScatterScan(quantity=row.quantity, **facts)
    quantity = row.quantity if row.quantity in QUANTITIES else "unknown"
    errors = errors_from_json(row.details.get(rows.ERRORS_KEY, {}))
    errors["shared_errors"] += _captured_errors(session, row, points)
    return Spectrum(quantity=quantity, **facts, **errors)
