"""Between labkit's values and the rows that hold them."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.db import checksums
from labkit.db.notice_codes import with_codes, without_codes
from labkit.db.tables import AmendmentRow, CampaignRow, FileRow, SampleRow, ScanRow
from labkit.errors import StoreError, in_python, suggest
from labkit.shared_error import errors_to_json
from labkit.spectrum import FloatArray, Geometry, Origin, Sample, Spectrum

# SQLite cannot even be asked about a larger one.
LARGEST_INTEGER = 2**63 - 1
_MOST_DIGITS_OF_AN_ID = 17
# Where a scan's `details` keep the errors that its points share.
ERRORS_KEY = "labkit_uncertainty"


def encode(values: FloatArray) -> bytes:
    """An array as it is stored: little-endian 64-bit floats, with no header."""
    return values.astype("<f8").tobytes()


def decode(blob: bytes) -> FloatArray:
    """The array that `encode` stored."""
    return np.frombuffer(blob, dtype="<f8")


def sample_row(session: Session, sample: Sample) -> SampleRow:
    """The sample's row, which is added if need be.

    Samples match on all their facts, so two panes that share a name never share a thickness by
    accident.
    """
    row = session.scalars(select(SampleRow).filter_by(**asdict(sample))).first()
    if row is None:
        row = SampleRow(**asdict(sample))
        session.add(row)
        session.flush()
    return row


def file_row(session: Session, name: str, content: bytes) -> FileRow:
    """The row of the file with this content, which is added under `name` if need be."""
    sha256 = checksums.of_bytes([content])
    row = session.scalars(select(FileRow).filter_by(sha256=sha256)).first()
    if row is None:
        row = FileRow(sha256=sha256, name=name, content=content)
        session.add(row)
        session.flush()
    return row


def verified_content(row: FileRow) -> bytes:
    """A stored file's bytes, once its checksum holds."""
    checksums.require(
        f"The stored copy of {row.name}", row.sha256, checksums.of_bytes([row.content])
    )
    return row.content


def campaign_row(session: Session, key: str | int) -> CampaignRow:
    """The campaign that has `key` as its name, or else as its id."""
    row = session.scalars(select(CampaignRow).filter_by(name=str(key))).first()
    if row is None and str(key).isdecimal() and len(str(key)) <= _MOST_DIGITS_OF_AN_ID:
        row = session.get(CampaignRow, int(key))
    if row is None:
        names = session.scalars(select(CampaignRow.name)).all()
        advice = suggest(str(key), names) if names else "Add one with `labkit soiling import`."
        raise StoreError(f"There is no campaign '{key}' in this store. {advice}")
    return row


def scan_row(session: Session, scan_id: int) -> ScanRow:
    """The scan with this id. A missing one is a StoreError."""
    row = session.get(ScanRow, scan_id) if 0 < scan_id <= LARGEST_INTEGER else None
    if row is None:
        missing = f"There is no scan:{scan_id} in this store."
        raise in_python(
            StoreError(f"{missing} List its scans with `labkit scans`, or give --db."),
            f"{missing} List its scans with `Store.scans`, or open another store.",
        )
    return row


def geometry_of(row: ScanRow) -> Geometry:
    """How the light met a scan's sample."""
    return Geometry(**{field.name: getattr(row, field.name) for field in fields(Geometry)})


def sample_of(row: ScanRow) -> Sample:
    """A scan's sample, as last amended."""
    return Sample(**{field.name: getattr(row.sample, field.name) for field in fields(Sample)})


def origin_of(session: Session, row: ScanRow) -> Origin:
    """Where a scan came from. Each amendment of its sample is a further step."""
    amendments = session.scalars(
        select(AmendmentRow).filter_by(scan_id=row.id).order_by(AmendmentRow.id)
    )
    amended = [f"amended on {each.created_at[:10]}: {each.description}" for each in amendments]
    return Origin(
        source=row.source,
        format=row.format,
        sha256=row.file.sha256 if row.file else None,
        scan_id=row.id,
        simulated=row.simulated,
        metadata={
            key: fact for key, fact in without_codes(row.details).items() if key != ERRORS_KEY
        },
        steps=(*row.steps, *amended),
    )


def scan_columns(spectrum: Spectrum) -> dict[str, Any]:
    """What a spectrum fills in of a ScanRow, by column."""
    origin = spectrum.origin
    details = with_codes(origin.metadata, spectrum.warnings)
    errors = errors_to_json(spectrum.shared_errors, spectrum.measured_nm)
    if errors:
        details[ERRORS_KEY] = errors
    return asdict(spectrum.geometry) | {
        "name": spectrum.name,
        "quantity": spectrum.quantity,
        "points": len(spectrum),
        "simulated": origin.simulated,
        "instrument": origin.metadata.get("instrument"),
        "measured_at": origin.metadata.get("measured_at"),
        "source": origin.source,
        "format": origin.format,
        "details": details,
        "steps": list(origin.steps),
        "warnings": list(spectrum.warnings),
    }
