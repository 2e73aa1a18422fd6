"""From a scan's rows back to a Spectrum or a ScatterScan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from labkit.analysis.scatter import ScatterScan
from labkit.db import checksums, rows
from labkit.db.captures import read_points
from labkit.db.notice_codes import stored_notices
from labkit.db.stored_point import StoredPoint
from labkit.db.tables import ArraysRow, ScanRow
from labkit.notices import Notice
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
    return Spectrum(quantity=quantity, **facts)
