"""Keeping soiling campaigns in the store."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, Unpack

from labkit.analysis.soiling.campaign import LoggedEvent, Mirror
from labkit.db import Store
from labkit.errors import InputError
from labkit.formats.files import PathLike
from labkit.reports.content import Section, Table
from labkit.reports.store import corrections_table
from labkit.workflows import campaigns
from labkit.workflows.arguments import as_list
from labkit.workflows.campaigns import (
    PREFIX,
    CampaignOptions,
    day_or_time,
    settings_of,
    typed_time,
    zoned_time,
)
from labkit.workflows.outcome import JobResult, Outcome, job
from labkit.workflows.sources import open_store, scan_id_of, scans_meant

_ADDED = {
    "readings": "reading(s)",
    "mirrors": "mirror(s)",
    "events": "event(s)",
    "tilts": "tilt(s)",
    "weather": "row(s) of weather",
    "facts": "value(s) that were blank",
}


@job
def import_campaign(
    file: PathLike,
    *,
    name: str | None = None,
    site: str | None = None,
    force: bool = False,
    db: Store | PathLike | None = None,
    **facts: Unpack[CampaignOptions],
) -> JobResult:
    """Stores a campaign, with its file's original bytes, or extends the one of its name."""
    extended, campaign = campaigns.import_log(
        file,
        db=db,
        name=name,
        site=site,
        settings=settings_of(facts),
        weather=facts.get("weather"),
        day_first=facts.get("day_first"),
        y_unit=facts.get("y_unit"),
        force=force,
    )
    mirrors, readings = len(campaign.mirrors), len(campaign.readings)
    document = {
        "id": extended.id,
        "name": campaign.name,
        "mirrors": mirrors,
        "readings": readings,
        "is_new": extended.is_new,
        "added": extended.added,
        "corrected": extended.corrected,
    }
    holds = f"{readings} readings of {mirrors} mirror(s)"
    changes = [f"{count} {_ADDED[what]}" for what, count in extended.added.items() if count]
    if extended.corrected:
        changes.append(f"{extended.corrected} correction(s)")
    if extended.is_new:
        message = f"Stored campaign:{campaign.name}, with {holds}."
    elif changes:
        message = f"Added {', '.join(changes)} to campaign:{campaign.name}. It now has {holds}."
    else:
        message = f"Nothing is new: campaign:{campaign.name} still has {holds}."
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
    event = LoggedEvent(zoned_time("--time", time), "wash", mirror)
    event = open_store(db, create=False).campaigns.add_event(campaign.removeprefix(PREFIX), event)
    message = f"Logged a wash of {mirror or 'all mirrors'} at {event.time:%Y-%m-%d %H:%M}."
    return JobResult(Outcome(dict(vars(event)), messages=[message]))


def _corrected(record: dict[str, Any], what_was_done: str) -> JobResult:
    message = f"{what_was_done} of {record['mirror'] or 'all mirrors'} at {record['time']}."
    return JobResult(Outcome(record, messages=[message]))


@job
def withdraw_wash(
    campaign: str,
    *,
    time: str | date,
    mirror: str | None = None,
    reason: str = "",
    undo: bool = False,
    db: Store | PathLike | None = None,
) -> JobResult:
    """Withdraws a logged wash, for one mirror or all, with a record. `undo` restores it."""
    when = day_or_time("--time", time)
    record = open_store(db, create=False).campaigns.withdraw_wash(
        campaign.removeprefix(PREFIX), when, mirror=mirror, reason=reason, undo=undo
    )
    return _corrected(record, "Restored the wash" if undo else "Withdrew the wash")


@job
def exclude(
    campaign: str,
    *,
    mirror: str,
    time: str | date,
    reason: str = "",
    repeat: int | None = None,
    undo: bool = False,
    db: Store | PathLike | None = None,
) -> JobResult:
    """Leaves a reading out of a stored campaign, with a record. `undo` brings it back."""
    when = day_or_time("--time", time)
    record = open_store(db, create=False).campaigns.exclude(
        campaign.removeprefix(PREFIX), when, mirror=mirror, reason=reason, repeat=repeat, undo=undo
    )
    readings = f"{len(record['details']['reading_ids'])} reading(s)"
    return _corrected(record, f"Brought back {readings}" if undo else f"Excluded {readings}")


@job
def list_corrections(campaign: str, *, db: Store | PathLike | None = None) -> JobResult:
    """Every correction to a stored campaign, with its date and reason."""
    found = open_store(db, create=False).campaigns.corrections(campaign.removeprefix(PREFIX))
    section = Section(title="Corrections", tables=[corrections_table(found)])
    count = f"{len(found)} correction(s)"
    return JobResult(Outcome({"corrections": found}, [section], messages=[count]))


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
