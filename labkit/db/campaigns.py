"""Campaigns in the store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

import pandas as pd
from sqlalchemy import func, insert, select
from sqlalchemy.orm import Session

from labkit.analysis.soiling.campaign import (
    WEATHER_COLUMNS,
    Campaign,
    CouponScan,
    LoggedEvent,
    Mirror,
    Settings,
)
from labkit.db import checksums, rows
from labkit.db.database import Database
from labkit.db.loading import load_scan
from labkit.db.tables import CampaignRow, EventRow, MirrorRow, MirrorScanRow, ReadingRow, WeatherRow
from labkit.errors import InputError, require_choice, require_number
from labkit.spectrum import Origin, Spectrum

__all__ = ["Campaigns"]


def _mirror_facts(mirror: Mirror) -> dict[str, Any]:
    return asdict(mirror) | {
        "exposure_start": mirror.exposure_start and mirror.exposure_start.isoformat()
    }


def _mirror_of(row: MirrorRow) -> Mirror:
    return Mirror(
        row.name,
        row.tilt_deg,
        row.facing,
        datetime.fromisoformat(row.exposure_start) if row.exposure_start else None,
    )


def _insert_frame(session: Session, table: type, frame: pd.DataFrame) -> None:
    if len(frame):
        plain = frame.assign(time=frame["time"].dt.strftime("%Y-%m-%dT%H:%M:%S")).astype(object)
        session.connection().execute(
            insert(table), plain.where(plain.notna(), None).to_dict("records")
        )


def _select_frame(session: Session, query: Any) -> pd.DataFrame:
    found = session.execute(query)
    return pd.DataFrame(found.all(), columns=list(found.keys()))


class Campaigns:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        campaign: Campaign,
        *,
        original: bytes | None = None,
        others: Sequence[tuple[str, bytes]] = (),
    ) -> int:
        """Returns its id. The same file under the same name is stored once; `others` are further files to keep."""
        with self._database.session(write=True) as session:
            taken = session.scalars(select(CampaignRow).filter_by(name=campaign.name)).first()
            if taken is not None:
                if (
                    campaign.origin.sha256
                    and taken.origin["sha256"] == campaign.origin.sha256
                    and self._holds(session, taken, campaign)
                ):
                    return taken.id
                raise InputError(
                    f"The store already has a different campaign named '{campaign.name}'. "
                    "Give this one another with --name."
                )
            for name, content in others:
                rows.file_row(session, name, content)
            row = CampaignRow(
                name=campaign.name,
                site=campaign.site,
                file_id=None
                if original is None
                else rows.file_row(session, campaign.origin.source, original).id,
                origin=asdict(campaign.origin),
                settings=asdict(campaign.settings),
                notes=list(campaign.notes),
            )
            session.add(row)
            session.flush()
            mirrors = [
                MirrorRow(campaign_id=row.id, **_mirror_facts(each)) for each in campaign.mirrors
            ]
            session.add_all(mirrors)
            session.add_all(
                EventRow(campaign_id=row.id, time=e.time.isoformat(), kind=e.kind, mirror=e.mirror)
                for e in campaign.events
            )
            session.flush()
            ids = {each.name: each.id for each in mirrors}
            readings = campaign.readings
            _insert_frame(
                session,
                ReadingRow,
                readings.assign(mirror_id=readings["mirror"].map(ids)).drop(columns="mirror"),
            )
            _insert_frame(session, WeatherRow, campaign.weather.assign(campaign_id=row.id))
            row.data_sha256 = checksums.of_readings(session, row.id)
            for scan in campaign.scans:
                if scan.spectrum.origin.scan_id is None:
                    raise InputError(f"{scan.spectrum.label} is not in the store. Import it first.")
                session.add(
                    MirrorScanRow(
                        mirror_id=ids[scan.mirror],
                        scan_id=scan.spectrum.origin.scan_id,
                        exposure_days=scan.exposure_days,
                    )
                )
            return row.id

    def _holds(self, session: Session, row: CampaignRow, campaign: Campaign) -> bool:
        """One file can be read in two ways, such as day first and month first."""
        stored = self._load(session, row)
        same_tables = stored.readings.equals(campaign.readings) and stored.weather.equals(
            campaign.weather
        )
        return bool(
            same_tables and (stored.settings, stored.site) == (campaign.settings, campaign.site)
        )

    def add_event(self, key: str | int, event: LoggedEvent) -> None:
        with self._database.session(write=True) as session:
            campaign_id = rows.campaign_row(session, key).id
            if event.mirror is not None:
                require_choice(
                    "mirror",
                    event.mirror,
                    session.scalars(select(MirrorRow.name).filter_by(campaign_id=campaign_id)),
                )
            session.add(
                EventRow(
                    campaign_id=campaign_id,
                    time=event.time.isoformat(),
                    kind=event.kind,
                    mirror=event.mirror,
                )
            )

    def add_scans(
        self,
        name: str,
        mirror: Mirror,
        scan_ids: Sequence[int],
        *,
        exposure_days: float | None = None,
        time: datetime | None = None,
    ) -> float:
        """Ties scans to a coupon, making it and the campaign if need be. Returns the days of exposure."""
        with self._database.session(write=True) as session:
            campaign = session.scalars(select(CampaignRow).filter_by(name=name)).first()
            if campaign is None:
                campaign = CampaignRow(name=name, origin=asdict(Origin()), settings={}, notes=[])
                session.add(campaign)
                session.flush()
            row = session.scalars(
                select(MirrorRow).filter_by(campaign_id=campaign.id, name=mirror.name)
            ).first()
            session.add(row := row or MirrorRow(campaign_id=campaign.id))
            for fact, value in _mirror_facts(mirror).items():
                if value is not None:
                    setattr(row, fact, value)
            session.flush()
            if exposure_days is None:
                if time is None or (start := _mirror_of(row).exposure_start) is None:
                    raise InputError(
                        "Say how long the coupon was exposed: --days, or --time with --exposure-start."
                    )
                exposure_days = (time - start).total_seconds() / 86400
            require_number("the days of exposure", exposure_days, at_least=0)
            for scan_id in scan_ids:
                if (quantity := rows.scan_row(session, scan_id).quantity) not in (
                    "reflectance",
                    "transmittance",
                    "unknown",
                ):
                    raise InputError(
                        f"scan:{scan_id} is {quantity}, not reflectance. Leave it out."
                    )
                session.merge(
                    MirrorScanRow(mirror_id=row.id, scan_id=scan_id, exposure_days=exposure_days)
                )
            return exposure_days

    def listing(self) -> list[dict[str, Any]]:
        def count(table: Any) -> Any:
            query = select(func.count()).select_from(table)
            return (
                (query if table is MirrorRow else query.join(MirrorRow))
                .where(MirrorRow.campaign_id == CampaignRow.id)
                .scalar_subquery()
            )

        counts = (
            count(MirrorRow).label("mirrors"),
            count(ReadingRow).label("readings"),
            count(MirrorScanRow).label("scans"),
        )
        with self._database.session() as session:
            found = session.execute(
                select(CampaignRow.id, CampaignRow.name, CampaignRow.site, *counts).order_by(
                    CampaignRow.id
                )
            )
            return [dict(row) for row in found.mappings()]

    def load(self, key: str | int) -> Campaign:
        with self._database.session() as session:
            return self._load(session, rows.campaign_row(session, key))

    @staticmethod
    def _load(session: Session, row: CampaignRow) -> Campaign:
        checksums.require(
            f"campaign:{row.name}", row.data_sha256, checksums.of_readings(session, row.id)
        )
        own = MirrorRow.campaign_id == row.id
        readings = select(
            ReadingRow.time,
            MirrorRow.name.label("mirror"),
            ReadingRow.reflectance,
            ReadingRow.sigma,
        )
        weather = select(*(getattr(WeatherRow, name) for name in WEATHER_COLUMNS)).filter_by(
            campaign_id=row.id
        )
        scans = []
        for link, name in session.execute(
            select(MirrorScanRow, MirrorRow.name)
            .join(MirrorRow)
            .where(own)
            .order_by(MirrorScanRow.scan_id)
        ):
            scan = rows.scan_row(session, link.scan_id)
            spectrum = load_scan(session, scan, scan.status)
            assert isinstance(spectrum, Spectrum)
            scans.append(CouponScan(name, link.exposure_days, spectrum))
        events = session.scalars(
            select(EventRow).filter_by(campaign_id=row.id).order_by(EventRow.id)
        )
        return Campaign(
            name=row.name,
            site=row.site,
            mirrors=tuple(
                map(
                    _mirror_of, session.scalars(select(MirrorRow).where(own).order_by(MirrorRow.id))
                )
            ),
            readings=_select_frame(
                session, readings.join(MirrorRow).where(own).order_by(ReadingRow.id)
            ),
            events=tuple(
                LoggedEvent(datetime.fromisoformat(each.time), each.kind, each.mirror)
                for each in events
            ),
            weather=_select_frame(session, weather.order_by(WeatherRow.id)),
            scans=tuple(scans),
            settings=Settings(**row.settings),
            origin=replace(Origin(**row.origin), steps=()),
            notes=tuple(row.notes),
        )
