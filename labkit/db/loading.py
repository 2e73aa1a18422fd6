"""From a scan's rows back to a Spectrum or a ScatterScan."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from labkit.analysis.scatter import ScatterScan
from labkit.db import rows
from labkit.db.captures import points_checksum, read_points
from labkit.db.tables import ArraysRow, ScanRow
from labkit.errors import StoreError
from labkit.spectrum import QUANTITIES, Spectrum


def _require_checksum(row: ScanRow, digest: str) -> None:
    if row.data_sha256 not in (None, digest):
        raise StoreError(f"scan:{row.id} fails its checksum. Restore a backup, or import its file again.")


def _imported_columns(row: ScanRow, arrays: ArraysRow) -> dict[str, Any]:
    blobs = {"wavelength_nm": arrays.wavelength_nm, "values": arrays.value, "sigma": arrays.sigma}
    _require_checksum(row, rows.checksum(blobs.values()))
    return {key: None if blob is None else rows.decode(blob) for key, blob in blobs.items()}


def _captured_columns(session: Session, row: ScanRow, warnings: list[str]) -> dict[str, Any]:
    points = read_points(session, row.id)
    _require_checksum(row, points_checksum(points))
    for flag, count in Counter(point.flag for point in points if point.flag).items():
        warnings.append(f"scan:{row.id}: {count} point(s) flagged '{flag}' are left out.")
    good = sorted((each for each in points if not each.flag), key=lambda p: (p.wavelength_nm, p.scatter_angle_deg or 0))
    sigma = [point.sigma for point in good]
    columns = {
        "wavelength_nm": np.array([point.wavelength_nm for point in good]),
        "values": np.array([point.value for point in good]),
        "sigma": None if None in sigma else np.array(sigma),
    }
    if row.quantity in ("brdf", "btdf"):
        columns["scatter_angle_deg"] = np.array([point.scatter_angle_deg for point in good])
    return columns


def load_scan(session: Session, row: ScanRow, status: str) -> Spectrum | ScatterScan:
    warnings = list(row.warnings)
    if status != "complete":
        warnings.append(f"scan:{row.id} is {status}, so it is not whole.")
    arrays = session.get(ArraysRow, row.id)
    facts = _captured_columns(session, row, warnings) if arrays is None else _imported_columns(row, arrays)
    facts |= {
        "name": row.name,
        "geometry": rows.geometry_of(row),
        "sample": rows.sample_of(row),
        "origin": rows.origin_of(row),
        "warnings": tuple(warnings),
    }
    if "scatter_angle_deg" in facts:
        return ScatterScan(quantity=row.quantity, **facts)
    return Spectrum(quantity=row.quantity if row.quantity in QUANTITIES else "unknown", **facts)
