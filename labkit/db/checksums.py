"""The SHA-256 of stored data. The recipes are part of the format: see docs/store.md."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit import _json
from labkit.db.tables import (
    CampaignRow,
    CorrectionRow,
    EventRow,
    MirrorRow,
    ReadingRow,
    ResultRow,
    TiltRow,
    WeatherRow,
)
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
            *([point.context] if point.context else []),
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


# Named one by one, so that a column of a later schema leaves these checksums true.
_FACT_COLUMNS: dict[Any, str] = {
    MirrorRow: "name tilt_deg facing exposure_start group_name is_reference",
    ReadingRow: "id instrument",
    TiltRow: "mirror_id time tilt_deg",
    EventRow: "time kind mirror",
    WeatherRow: "time rain_mm dust_ug_m3 air_temperature_c wind_m_s humidity_pct",
    CorrectionRow: "created_at kind time mirror reason details",
}


def of_campaign_facts(session: Session, row: CampaignRow) -> str:
    """Of what a campaign's results depend on, besides its readings and scans."""
    parts: list[Any] = [[row.utc_offset_minutes, row.settings]]
    for table, names in _FACT_COLUMNS.items():
        query = select(*(getattr(table, name) for name in names.split())).order_by(table.id)
        if table is ReadingRow:
            query = query.where(table.instrument.is_not(None))
        if table in (ReadingRow, TiltRow):
            query = query.join(MirrorRow).where(MirrorRow.campaign_id == row.id)
        else:
            query = query.where(table.campaign_id == row.id)
        parts.append([list(each) for each in session.execute(query)])
    return _of_rows(parts)


def require_campaign(session: Session, row: CampaignRow) -> None:
    """Refuses a campaign that fails either of its checksums."""
    require(f"campaign:{row.name}", row.data_sha256, of_readings(session, row.id))
    require(f"campaign:{row.name}", row.facts_sha256, of_campaign_facts(session, row))


def seal_campaign(session: Session, row: CampaignRow) -> None:
    """Renews both checksums after a change, from the values as the store gives them back."""
    session.flush()
    session.refresh(row)
    row.data_sha256 = of_readings(session, row.id)
    row.facts_sha256 = of_campaign_facts(session, row)


def of_result(row: ResultRow) -> str:
    """Of a saved result's parameters, materials and output."""
    return of_bytes([_json.dumps([row.parameters, row.materials, row.output]).encode()])


def require(what: str, stored: str | None, found: str) -> None:
    """Refuses `what` if the checksum `found` is not the `stored` one. None stored is no fault."""
    if stored not in (None, found):
        raise StoreError(f"{what} fails its checksum. Run `labkit db check`, and restore a backup.")
