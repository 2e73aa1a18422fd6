"""Between labkit's values and the rows that hold them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.db.tables import FileRow, SampleRow, ScanRow
from labkit.errors import StoreError
from labkit.spectrum import FloatArray, Geometry, Origin, Sample, Spectrum


def encode(values: FloatArray) -> bytes:
    return values.astype("<f8").tobytes()


def decode(blob: bytes) -> FloatArray:
    return np.frombuffer(blob, dtype="<f8")


def checksum(blobs: Iterable[bytes | None]) -> str:
    return hashlib.sha256(b"".join(blob for blob in blobs if blob is not None)).hexdigest()


def sample_row(session: Session, sample: Sample) -> SampleRow:
    """Samples match on all their facts, so two panes that share a name never share a thickness by accident."""
    row = session.scalars(select(SampleRow).filter_by(**asdict(sample))).first()
    if row is None:
        row = SampleRow(**asdict(sample))
        session.add(row)
        session.flush()
    return row


def file_row(session: Session, name: str, content: bytes) -> FileRow:
    sha256 = checksum([content])
    row = session.scalars(select(FileRow).filter_by(sha256=sha256)).first()
    if row is None:
        row = FileRow(sha256=sha256, name=name, content=content)
        session.add(row)
        session.flush()
    return row


def scan_row(session: Session, scan_id: int) -> ScanRow:
    row = session.get(ScanRow, scan_id) if 0 < scan_id < 2**63 else None
    if row is None:
        raise StoreError(f"There is no scan:{scan_id} in this store. List its scans with `labkit scans`, or give --db.")
    return row


def geometry_of(row: ScanRow) -> Geometry:
    return Geometry(**{field.name: getattr(row, field.name) for field in fields(Geometry)})


def sample_of(row: ScanRow) -> Sample:
    return Sample(**{field.name: getattr(row.sample, field.name) for field in fields(Sample)})


def origin_of(row: ScanRow) -> Origin:
    return Origin(
        source=row.source,
        format=row.format,
        sha256=row.file.sha256 if row.file else None,
        scan_id=row.id,
        simulated=row.simulated,
        metadata=row.details,
        steps=tuple(row.steps),
    )


def scan_columns(spectrum: Spectrum) -> dict[str, Any]:
    origin = spectrum.origin
    return asdict(spectrum.geometry) | {
        "name": spectrum.name,
        "quantity": spectrum.quantity,
        "points": len(spectrum),
        "simulated": origin.simulated,
        "instrument": origin.metadata.get("instrument"),
        "measured_at": origin.metadata.get("measured_at"),
        "source": origin.source,
        "format": origin.format,
        "details": dict(origin.metadata),
        "steps": list(origin.steps),
        "warnings": list(spectrum.warnings),
    }
