"""Campaigns in the store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import datetime, timedelta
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
from labkit.db.notice_codes import stored_notices, with_codes, without_codes
from labkit.db.tables import CampaignRow, EventRow, MirrorRow, MirrorScanRow, ReadingRow, WeatherRow
from labkit.errors import InputError, in_python, require_choice, require_number
from labkit.spectrum import Origin, Spectrum

__all__ = ["Campaigns"]

_COUPON_QUANTITIES = ("reflectance", "transmittance", "unknown")


def _mirror_facts(mirror: Mirror) -> dict[str, Any]:
    facts = asdict(mirror)
    if mirror.exposure_start is not None:
        facts["exposure_start"] = mirror.exposure_start.isoformat()
    return facts


def _mirror_of(row: MirrorRow) -> Mirror:
    start = datetime.fromisoformat(row.exposure_start) if row.exposure_start else None
    return Mirror(row.name, tilt_deg=row.tilt_deg, facing=row.facing, exposure_start=start)


def _event_row(campaign_id: int, event: LoggedEvent) -> EventRow:
    return EventRow(
        campaign_id=campaign_id, time=event.time.isoformat(), kind=event.kind, mirror=event.mirror
    )


def _insert_frame(session: Session, table: type, frame: pd.DataFrame) -> None:
    if len(frame):
        plain = frame.assign(time=frame["time"].dt.strftime("%Y-%m-%dT%H:%M:%S")).astype(object)
        records = plain.where(plain.notna(), None).to_dict("records")
        session.connection().execute(insert(table), records)


def _select_frame(session: Session, query: Any) -> pd.DataFrame:
    found = session.execute(query)
    return pd.DataFrame(found.all(), columns=list(found.keys()))


def _insert_contents(session: Session, campaign_id: int, campaign: Campaign) -> None:
    """Its mirrors, events, readings and weather, and the ties to its scans."""
    mirrors = [
        MirrorRow(campaign_id=campaign_id, **_mirror_facts(each)) for each in campaign.mirrors
    ]
    session.add_all(mirrors)
    session.add_all(_event_row(campaign_id, event) for event in campaign.events)
    session.flush()
    mirror_ids = {each.name: each.id for each in mirrors}
    readings = campaign.readings.assign(mirror_id=campaign.readings["mirror"].map(mirror_ids))
    _insert_frame(session, ReadingRow, readings.drop(columns="mirror"))
    _insert_frame(session, WeatherRow, campaign.weather.assign(campaign_id=campaign_id))
    for scan in campaign.scans:
        if scan.spectrum.origin.scan_id is None:
            raise InputError(f"{scan.spectrum.label} is not in the store. Import it first.")
        session.add(
            MirrorScanRow(
                mirror_id=mirror_ids[scan.mirror],
                scan_id=scan.spectrum.origin.scan_id,
                exposure_days=scan.exposure_days,
            )
        )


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


def _load(session: Session, row: CampaignRow) -> Campaign:
    checksums.require(
        f"campaign:{row.name}", row.data_sha256, checksums.of_readings(session, row.id)
    )
    mirrors = select(MirrorRow).filter_by(campaign_id=row.id).order_by(MirrorRow.id)
    events = select(EventRow).filter_by(campaign_id=row.id).order_by(EventRow.id)
    mirror_name = MirrorRow.name.label("mirror")
    readings = (
        select(ReadingRow.time, mirror_name, ReadingRow.reflectance, ReadingRow.sigma)
        .join(MirrorRow)
        .where(MirrorRow.campaign_id == row.id)
        .order_by(ReadingRow.id)
    )
    weather_columns = [getattr(WeatherRow, name) for name in WEATHER_COLUMNS]
    weather = select(*weather_columns).filter_by(campaign_id=row.id).order_by(WeatherRow.id)
    origin = Origin(**row.origin)
    return Campaign(
        name=row.name,
        site=row.site,
        mirrors=tuple(_mirror_of(each) for each in session.scalars(mirrors)),
        readings=_select_frame(session, readings),
        events=tuple(
            LoggedEvent(datetime.fromisoformat(each.time), each.kind, each.mirror)
            for each in session.scalars(events)
        ),
        weather=_select_frame(session, weather),
        scans=_coupon_scans(session, row.id),
        settings=Settings(**row.settings),
        origin=replace(origin, metadata=without_codes(origin.metadata), steps=()),
        notes=stored_notices(row.notes, origin.metadata),
    )


def _holds(session: Session, row: CampaignRow, campaign: Campaign) -> bool:
    """Whether the row is this campaign: the same file, and read in the same way."""
    if not campaign.origin.sha256 or row.origin["sha256"] != campaign.origin.sha256:
        return False
    # One file can be read in two ways, such as day first and month first.
    stored = _load(session, row)
    return bool(
        stored.readings.equals(campaign.readings)
        and stored.weather.equals(campaign.weather)
        and stored.settings == campaign.settings
        and stored.site == campaign.site
    )


def _coupon_row(session: Session, campaign_name: str, mirror: Mirror) -> MirrorRow:
    """The coupon's row, with the facts that `mirror` states. What is missing is made."""
    campaign = session.scalars(select(CampaignRow).filter_by(name=campaign_name)).first()
    if campaign is None:
        campaign = CampaignRow(name=campaign_name, origin=asdict(Origin()), settings={}, notes=[])
        session.add(campaign)
        session.flush()
    named = select(MirrorRow).filter_by(campaign_id=campaign.id, name=mirror.name)
    row = session.scalars(named).first()
    if row is None:
        row = MirrorRow(campaign_id=campaign.id)
        session.add(row)
    for fact, value in _mirror_facts(mirror).items():
        if value is not None:
            setattr(row, fact, value)
    session.flush()
    return row


def _days_exposed(mirror: Mirror, time: datetime | None) -> float:
    if time is None or mirror.exposure_start is None:
        question = "Say how long the coupon was exposed:"
        raise in_python(
            InputError(f"{question} --days, or --time with --exposure-start."),
            f"{question} `exposure_days`, or `time` with the mirror's `exposure_start`.",
        )
    return (time - mirror.exposure_start).total_seconds() / timedelta(days=1).total_seconds()


def _count_in_campaign(table: Any) -> Any:
    """A column that counts each campaign's mirrors, or the rows that belong to its mirrors."""
    query = select(func.count()).select_from(table)
    if table is not MirrorRow:
        query = query.join(MirrorRow)
    return query.where(MirrorRow.campaign_id == CampaignRow.id).scalar_subquery()


class Campaigns:
    """The soiling campaigns of one store. Get it as `Store.campaigns`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self,
        campaign: Campaign,
        *,
        original: bytes | None = None,
        others: Sequence[tuple[str, bytes]] = (),
    ) -> int:
        """Stores a campaign, and returns its id. The same file under the same name is stored once.

        Parameters
        ----------
        campaign : Campaign
            Any whole scans that it has must be in the store already.
        original : bytes, optional
            The content of the file that it was read from, which is kept whole.
        others : list of (str, bytes)
            The name and content of each further file to keep, such as the weather's.
        """
        with self._database.session(write=True) as session:
            taken = session.scalars(select(CampaignRow).filter_by(name=campaign.name)).first()
            if taken is not None:
                if _holds(session, taken, campaign):
                    return taken.id
                clash = f"The store already has a different campaign named '{campaign.name}'."
                raise in_python(
                    InputError(f"{clash} Give this one another with --name."),
                    f"{clash} Give this one another `name`.",
                )
            for name, content in others:
                rows.file_row(session, name, content)
            file_id = None
            if original is not None:
                file_id = rows.file_row(session, campaign.origin.source, original).id
            metadata = with_codes(campaign.origin.metadata, campaign.notes)
            row = CampaignRow(
                name=campaign.name,
                site=campaign.site,
                file_id=file_id,
                origin=asdict(replace(campaign.origin, metadata=metadata)),
                settings=asdict(campaign.settings),
                notes=list(campaign.notes),
            )
            session.add(row)
            session.flush()
            _insert_contents(session, row.id, campaign)
            row.data_sha256 = checksums.of_readings(session, row.id)
            return row.id

    def add_event(self, key: str | int, event: LoggedEvent) -> None:
        """Logs a wash or rain in the campaign that has `key` as its name or id."""
        with self._database.session(write=True) as session:
            campaign_id = rows.campaign_row(session, key).id
            if event.mirror is not None:
                names = session.scalars(select(MirrorRow.name).filter_by(campaign_id=campaign_id))
                require_choice("mirror", event.mirror, names)
            session.add(_event_row(campaign_id, event))

    def add_scans(
        self,
        name: str,
        mirror: Mirror,
        scan_ids: Sequence[int],
        *,
        exposure_days: float | None = None,
        time: datetime | None = None,
    ) -> float:
        """Ties stored scans to a coupon, and returns its days of exposure.

        Parameters
        ----------
        name : str
            The campaign's name. It is made if need be.
        mirror : Mirror
            The coupon, which is made if need be. Each fact that it states replaces the stored one.
        scan_ids : list of int
            The scans, all taken after the same exposure.
        exposure_days : float, optional
            How long the coupon had been out, in days. Day 0 is its clean state.
        time : datetime, optional
            Instead of `exposure_days`: the local time of the scans. The days are then counted from
            the coupon's `exposure_start`.
        """
        with self._database.session(write=True) as session:
            row = _coupon_row(session, name, mirror)
            if exposure_days is None:
                exposure_days = _days_exposed(_mirror_of(row), time)
            require_number("the days of exposure", exposure_days, at_least=0)
            for scan_id in scan_ids:
                quantity = rows.scan_row(session, scan_id).quantity
                if quantity not in _COUPON_QUANTITIES:
                    raise InputError(
                        f"scan:{scan_id} is {quantity}, not reflectance. Leave it out."
                    )
                session.merge(
                    MirrorScanRow(mirror_id=row.id, scan_id=scan_id, exposure_days=exposure_days)
                )
            return exposure_days

    def listing(self) -> list[dict[str, Any]]:
        """Each campaign's id, name and site, and how many mirrors, readings and scans it has."""
        query = select(
            CampaignRow.id,
            CampaignRow.name,
            CampaignRow.site,
            _count_in_campaign(MirrorRow).label("mirrors"),
            _count_in_campaign(ReadingRow).label("readings"),
            _count_in_campaign(MirrorScanRow).label("scans"),
        )
        with self._database.session() as session:
            found = session.execute(query.order_by(CampaignRow.id))
            return [dict(row) for row in found.mappings()]

    def load(self, key: str | int) -> Campaign:
        """The campaign that has `key` as its name, or else as its id."""
        with self._database.session() as session:
            return _load(session, rows.campaign_row(session, key))
