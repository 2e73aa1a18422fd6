"""From a scan's rows back to a Spectrum or a ScatterScan."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from labkit.analysis.scatter import ScatterScan
from labkit.db import checksums, rows
from labkit.db.captures import read_points
from labkit.db.tables import ArraysRow, ScanRow
from labkit.spectrum import QUANTITIES, Spectrum


def _imported_columns(row: ScanRow, arrays: ArraysRow) -> dict[str, Any]:
    blobs = {"wavelength_nm": arrays.wavelength_nm, "values": arrays.value, "sigma": arrays.sigma}
    checksums.require(f"scan:{row.id}", row.data_sha256, checksums.of_bytes(blobs.values()))
    return {key: None if blob is None else rows.decode(blob) for key, blob in blobs.items()}


def _captured_columns(session: Session, row: ScanRow, warnings: list[str]) -> dict[str, Any]:
    points = read_points(session, row.id)
    checksums.require(f"scan:{row.id}", row.data_sha256, checksums.of_points(session, row.id))
    for flag, count in Counter(point.flag for point in points if point.flag).items():
        warnings.append(f"scan:{row.id}: {count} point(s) flagged '{flag}' are left out.")
    good = sorted(
        (each for each in points if not each.flag),
        key=lambda p: (p.wavelength_nm, p.scatter_angle_deg or 0),
    )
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
    facts = (
        _captured_columns(session, row, warnings)
        if arrays is None
        else _imported_columns(row, arrays)
    )
    facts |= {
        "name": row.name,
        "geometry": rows.geometry_of(row),
        "sample": rows.sample_of(row),
        "origin": rows.origin_of(session, row),
        "warnings": tuple(warnings),
    }
    if "scatter_angle_deg" in facts:
        return ScatterScan(quantity=row.quantity, **facts)
    return Spectrum(quantity=row.quantity if row.quantity in QUANTITIES else "unknown", **facts)
