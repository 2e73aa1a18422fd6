"""The SHA-256 of each kind of stored data. These recipes are part of the format: docs/store.md gives them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit import _json
from labkit.db.tables import MirrorRow, PointRow, ReadingRow, ResultRow
from labkit.errors import StoreError


def of_bytes(blobs: Iterable[bytes | None]) -> str:
    return hashlib.sha256(b"".join(blob for blob in blobs if blob is not None)).hexdigest()


def _of_rows(found: Iterable[Any]) -> str:
    return of_bytes([json.dumps([list(row) for row in found]).encode()])


def of_points(session: Session, scan_id: int) -> str:
    p = PointRow
    query = select(
        p.position, p.wavelength_nm, p.scatter_angle_deg, p.value, p.sigma, p.flag, p.readings
    )
    return _of_rows(session.execute(query.filter_by(scan_id=scan_id).order_by(p.position)))


def of_readings(session: Session, campaign_id: int) -> str:
    query = select(ReadingRow.time, MirrorRow.name, ReadingRow.reflectance, ReadingRow.sigma).join(
        MirrorRow
    )
    return _of_rows(
        session.execute(query.where(MirrorRow.campaign_id == campaign_id).order_by(ReadingRow.id))
    )


def of_result(row: ResultRow) -> str:
    return of_bytes([_json.dumps([row.parameters, row.materials, row.output]).encode()])


def require(what: str, stored: str | None, found: str) -> None:
    if stored not in (None, found):
        raise StoreError(f"{what} fails its checksum. Run `labkit db check`, and restore a backup.")
