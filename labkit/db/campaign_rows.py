"""Between a campaign and the rows that hold it."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from typing import Any

import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from labkit.analysis.soiling.campaign import WEATHER_COLUMNS, Campaign, CouponScan, Mirror, Settings
from labkit.db import checksums, rows
from labkit.db.corrections import Corrections
from labkit.db.loading import load_scan
from labkit.db.notice_codes import stored_notices, without_codes
from labkit.db.tables import CampaignRow, MirrorRow, MirrorScanRow, ReadingRow, TiltRow, WeatherRow
from labkit.spectrum import Origin, Spectrum


def mirror_facts(mirror: Mirror) -> dict[str, Any]:
    """What a mirror fills in of a MirrorRow, by column. None is a fact that it does not state."""
    start = mirror.exposure_start
    return {
        "name": mirror.name,
        "tilt_deg": mirror.tilt_deg,
        "facing": mirror.facing,
        "exposure_start": start.isoformat() if start else None,
        "group_name": mirror.group,
        "is_reference": True if mirror.is_reference else None,
    }


def mirror_of(row: MirrorRow) -> Mirror:
    """The mirror that a row holds."""
    start = datetime.fromisoformat(row.exposure_start) if row.exposure_start else None
    return Mirror(row.name, row.tilt_deg, row.facing, start, row.group_name, row.is_reference)


def records_of(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A frame's rows as they are stored: times as text, and None for a blank."""
    plain = frame.assign(time=frame["time"].dt.strftime("%Y-%m-%dT%H:%M:%S")).astype(object)
    values = plain.where(plain.notna(), None).to_numpy().tolist()
    names = list(plain.columns)
    return [dict(zip(names, row, strict=True)) for row in values]


def select_of_mirrors(table: Any, campaign_id: int) -> Any:
    """The query for a campaign's readings or tilts, each with its mirror's name."""
    columns = [each for each in table.__table__.columns if each.name != "mirror_id"]
    query = select(*columns, MirrorRow.name.label("mirror")).join_from(table, MirrorRow)
    return query.where(MirrorRow.campaign_id == campaign_id).order_by(table.id)


def select_weather(campaign_id: int) -> Any:
    """The query for a campaign's weather."""
    columns = [getattr(WeatherRow, name) for name in ("id", *WEATHER_COLUMNS)]
    return select(*columns).filter_by(campaign_id=campaign_id).order_by(WeatherRow.id)


def _select_frame(session: Session, query: Any) -> pd.DataFrame:
    found = session.execute(query)
    return pd.DataFrame(found.all(), columns=list(found.keys()))


def _coupon_scans(session: Session, campaign_id: int) -> tuple[CouponScan, ...]:
    ties = (
        select(MirrorScanRow, MirrorRow.name)
        .join(MirrorRow)
        .where(MirrorRow.campaign_id == campaign_id)
        .order_by(MirrorScanRow.scan_id)
    )
    scans = []
    for tie, mirror_name in session.execute(ties):
        row = rows.scan_row(session, tie.scan_id)
        spectrum = load_scan(session, row, row.status)
        assert isinstance(spectrum, Spectrum)
        scans.append(CouponScan(mirror_name, tie.exposure_days, spectrum))
    return tuple(scans)


def load_campaign(session: Session, row: CampaignRow) -> Campaign:
    """The campaign as corrected, with a notice for the corrections that are in force."""
    checksums.require_campaign(session, row)
    corrections = Corrections(session, row)
    mirrors = select(MirrorRow).filter_by(campaign_id=row.id).order_by(MirrorRow.id)
    readings = _select_frame(session, select_of_mirrors(ReadingRow, row.id))
    origin = Origin(**row.origin)
    return Campaign(
        name=row.name,
        site=row.site,
        mirrors=tuple(mirror_of(each) for each in session.scalars(mirrors)),
        readings=readings[~readings["id"].isin(list(corrections.excluded))],
        tilts=_select_frame(session, select_of_mirrors(TiltRow, row.id)),
        utc_offset_minutes=row.utc_offset_minutes,
        events=corrections.events(),
        weather=_select_frame(session, select_weather(row.id)),
        scans=_coupon_scans(session, row.id),
        settings=Settings(**row.settings),
        origin=replace(origin, metadata=without_codes(origin.metadata), steps=()),
        notes=(*stored_notices(row.notes, origin.metadata), *corrections.notices()),
    )
