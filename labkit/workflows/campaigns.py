"""Campaigns from files or the store."""

from __future__ import annotations

import os
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from labkit import provenance
from labkit.analysis.soiling.campaign import Campaign, Settings
from labkit.errors import InputError
from labkit.formats.campaigns.reading import parse_campaign, read_campaign
from labkit.formats.campaigns.times import parse_times
from labkit.formats.files import PathLike, read_file
from labkit.workflows.sources import note_scan, open_store

if TYPE_CHECKING:
    from labkit.db.store import Store

__all__ = ["import_campaign", "load_campaign"]

PREFIX = "campaign:"


def _with_settings(campaign: Campaign, settings: Settings | None) -> Campaign:
    stated = {
        name: value for name, value in vars(settings or Settings()).items() if value is not None
    }
    return replace(campaign, settings=replace(campaign.settings, **stated)) if stated else campaign


def load_campaign(
    name: PathLike,
    *,
    db: Store | PathLike | None = None,
    settings: Settings | None = None,
    weather: PathLike | None = None,
    day_first: bool | None = None,
    y_unit: str | None = None,
) -> Campaign:
    """A file, or `campaign:NAME` or `campaign:ID` from the store. What `settings` states overrides its own."""
    text = os.fspath(name)
    if not text.startswith(PREFIX):
        return _with_settings(
            read_campaign(text, weather=weather, day_first=day_first, y_unit=y_unit), settings
        )
    if weather is not None:
        raise InputError(
            f"--weather goes with a file. Import {text} again with it, under another --name."
        )
    campaign = open_store(db, create=False).campaigns.load(text.removeprefix(PREFIX))
    provenance.current().stored[PREFIX + campaign.name] = {
        "readings": len(campaign.readings),
        "logged_events": len(campaign.events),
        "tilts_deg": {each.name: each.tilt_deg for each in campaign.mirrors},
        "exposure_days": {each.spectrum.label: each.exposure_days for each in campaign.scans},
    }
    for scan in campaign.scans:
        note_scan(scan.spectrum)
    return _with_settings(campaign, settings)


def import_campaign(
    path: PathLike,
    *,
    db: Store | PathLike | None = None,
    name: str | None = None,
    site: str | None = None,
    settings: Settings | None = None,
    weather: PathLike | None = None,
    day_first: bool | None = None,
    y_unit: str | None = None,
) -> tuple[int, Campaign]:
    """Stores a campaign with its files' original bytes. Returns its id, and the campaign as read."""
    source, weather_source = read_file(path), None if weather is None else read_file(weather)
    campaign = parse_campaign(source, weather=weather_source, day_first=day_first, y_unit=y_unit)
    campaign = replace(
        _with_settings(campaign, settings), name=name or campaign.name, site=site or campaign.site
    )
    others = [(weather_source.path, weather_source.content)] if weather_source else []
    return open_store(db, create=True).campaigns.add(
        campaign, original=source.content, others=others
    ), campaign


def typed_time(flag: str, text: str) -> datetime:
    if not text[:4].isdigit() or (time := parse_times(flag, [text], None, [])[text]) is None:
        raise InputError(f"{flag} is '{text}'. Write it as 2024-03-25 or 2024-03-25T08:30.")
    return time
