"""The SHA-256 of stored data. The recipes are part of the format: see docs/store.md."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit import _json
from labkit.db.tables import MirrorRow, ReadingRow, ResultRow
from labkit.errors import StoreError

if TYPE_CHECKING:
    from labkit.db.stored_point import StoredPoint


def of_bytes(blobs: Iterable[bytes | None]) -> str:
    """Of the blobs joined together. None counts as empty."""
    return hashlib.sha256(b"".join(blob for blob in blobs if blob is not None)).hexdigest()


def _of_rows(found: Iterable[Any]) -> str:
    return of_bytes([json.dumps([list(row) for row in found]).encode()])


def of_points(points: Iterable[StoredPoint]) -> str:
    """Of a captured scan's points, in order of position and as read back from the store."""
    return _of_rows(
        (
            point.position,
            point.wavelength_nm,
            point.scatter_angle_deg,
            point.value,
            point.sigma,
            point.flag,
            point.readings,
        )
        for point in points
    )


def of_readings(session: Session, campaign_id: int) -> str:
    """Of a campaign's readings, in the order in which they were stored."""
    query = (
        select(ReadingRow.time, MirrorRow.name, ReadingRow.reflectance, ReadingRow.sigma)
        .join(MirrorRow)
        .where(MirrorRow.campaign_id == campaign_id)
        .order_by(ReadingRow.id)
    )
    return _of_rows(session.execute(query))


def of_result(row: ResultRow) -> str:
    """Of a saved result's parameters, materials and output."""
    return of_bytes([_json.dumps([row.parameters, row.materials, row.output]).encode()])


def require(what: str, stored: str | None, found: str) -> None:
    """Refuses `what` if the checksum `found` is not the `stored` one. None stored is no fault."""
    if stored not in (None, found):
        raise StoreError(f"{what} fails its checksum. Run `labkit db check`, and restore a backup.")
