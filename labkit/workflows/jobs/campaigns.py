"""Keeping soiling campaigns in the store."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Unpack

from labkit.analysis.soiling.campaign import LoggedEvent, Mirror
from labkit.db import Store
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.reports.content import Section, Table
from labkit.workflows import campaigns
from labkit.workflows.arguments import as_list
from labkit.workflows.campaigns import PREFIX, CampaignOptions, settings_of, typed_time
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.sources import open_store, scan_id_of, scans_meant


@job
def import_campaign(
    file: PathLike,
    *,
    name: str | None = None,
    site: str | None = None,
    db: Store | PathLike | None = None,
    **facts: Unpack[CampaignOptions],
) -> JobResult:
    """Stores a campaign, with its file's original bytes."""
    campaign_id, campaign = campaigns.import_campaign(
        file,
        db=db,
        name=name,
        site=site,
        settings=settings_of(facts),
        weather=facts.get("weather"),
        day_first=facts.get("day_first"),
        y_unit=facts.get("y_unit"),
    )
    mirrors, readings = len(campaign.mirrors), len(campaign.readings)
    document = {"id": campaign_id, "name": campaign.name, "mirrors": mirrors, "readings": readings}
    message = f"Stored campaign:{campaign.name}, with {readings} readings of {mirrors} mirror(s)."
    return JobResult(Outcome(document, warnings=campaign.notes, messages=[message]))


@job
def list_campaigns(*, db: Store | PathLike | None = None) -> JobResult:
    """The campaigns in the store."""
    found = open_store(db, create=False).campaigns.listing()
    columns = {"Id": "d", "Name": "", "Site": "", "Mirrors": "d", "Readings": "d", "Scans": "d"}
    table = Table("Campaigns", columns, [list(row.values()) for row in found])
    section = Section(title="Campaigns", tables=[table])
    count = f"{len(found)} campaign(s)"
    return JobResult(Outcome({"campaigns": found}, [section], messages=[count]))


@job
def add_wash(
    campaign: str,
    *,
    time: str | datetime,
    mirror: str | None = None,
    db: Store | PathLike | None = None,
) -> JobResult:
    """Logs a wash of one mirror, or of all, in a stored campaign."""
    event = LoggedEvent(typed_time("--time", time), "wash", mirror)
    open_store(db, create=False).campaigns.add_event(campaign.removeprefix(PREFIX), event)
    message = f"Logged a wash of {mirror or 'all mirrors'} at {event.time:%Y-%m-%d %H:%M}."
    return JobResult(Outcome(dict(vars(event)), messages=[message]))


def _stored_scan_ids(names: Sequence[str], db: Store | PathLike | None) -> list[int]:
    scan_ids = []
    for name in names:
        for scan in scans_meant(name, db):
            scan_id = scan_id_of(scan)
            if scan_id is None:
                raise InputError(
                    "A coupon study uses stored scans. "
                    "Import the files first, and give them as scan:ID."
                )
            scan_ids.append(scan_id)
    return scan_ids


@job
def add_scans(
    campaign: str,
    scans: str | Sequence[str],
    *,
    coupon: str,
    days: float | None = None,
    time: str | datetime | None = None,
    exposure_start: str | datetime | None = None,
    tilt_deg: float | None = None,
    facing: str | None = None,
    db: Store | PathLike | None = None,
) -> JobResult:
    """Adds stored scans of one coupon on one day to a campaign, which is made if it is new.

    The exposure is `days`, or else runs from `exposure_start` to `time`.
    """
    scan_ids = _stored_scan_ids(as_list(scans), db)
    put_out = typed_time("--exposure-start", exposure_start) if exposure_start else None
    taken_in = typed_time("--time", time) if time else None
    name = campaign.removeprefix(PREFIX)
    days = open_store(db, create=False).campaigns.add_scans(
        name, Mirror(coupon, tilt_deg, facing, put_out), scan_ids, exposure_days=days, time=taken_in
    )
    document = {
        "campaign": name,
        "coupon": coupon,
        "exposure_days": days,
        "scans": [{"id": each} for each in scan_ids],
    }
    message = f"Added {len(scan_ids)} scan(s) of {coupon} at day {days:g} to campaign:{name}."
    return JobResult(Outcome(document, messages=[message]))
