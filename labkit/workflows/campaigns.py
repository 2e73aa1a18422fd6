"""Campaigns from files or the store."""

from __future__ import annotations

import os
from dataclasses import fields, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypedDict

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


class CampaignOptions(TypedDict, total=False):
    """What a campaign's file may leave unsaid. All but the first three are fields of Settings."""

    weather: PathLike | None
    day_first: bool | None
    y_unit: str | None
    clean_reflectance: float | None
    incidence_deg: float | None
    wavelength_nm: float | None
    repeats: int | None
    surface: str | None
    dust_factor: float | None
    dust_reference_ug_m3: float | None


def settings_of(options: CampaignOptions) -> Settings:
    names = {each.name for each in fields(Settings)}
    stated: dict[str, Any] = {name: value for name, value in options.items() if name in names}
    return Settings(**stated)


def with_settings(campaign: Campaign, settings: Settings | None) -> Campaign:
    """What `settings` states overrides the campaign's own."""
    given = vars(settings or Settings())
    stated = {name: value for name, value in given.items() if value is not None}
    if not stated:
        return campaign
    return replace(campaign, settings=replace(campaign.settings, **stated))


def load_campaign(
    name: PathLike,
    *,
    db: Store | PathLike | None = None,
    settings: Settings | None = None,
    weather: PathLike | None = None,
    day_first: bool | None = None,
    y_unit: str | None = None,
) -> Campaign:
    """A file, or `campaign:NAME` or `campaign:ID` from the store.

    What `settings` states overrides the campaign's own. `weather` is a file of time, rain and
    dust. `day_first` and `y_unit` settle dates and a unit that the file leaves open.
    """
    text = os.fspath(name)
    if not text.startswith(PREFIX):
        campaign = read_campaign(text, weather=weather, day_first=day_first, y_unit=y_unit)
        return with_settings(campaign, settings)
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
    return with_settings(campaign, settings)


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
    """Stores a campaign with its files' original bytes. Returns its id, and the campaign."""
    source = read_file(path)
    weather_source = None if weather is None else read_file(weather)
    campaign = parse_campaign(source, weather=weather_source, day_first=day_first, y_unit=y_unit)
    campaign = with_settings(campaign, settings)
    campaign = replace(campaign, name=name or campaign.name, site=site or campaign.site)
    others = [(weather_source.path, weather_source.content)] if weather_source else []
    store = open_store(db, create=True)
    return store.campaigns.add(campaign, original=source.content, others=others), campaign


def typed_time(flag: str, given: str | datetime) -> datetime:
    """The year must come first, since one date cannot show whether the day or month does."""
    text = given.isoformat() if isinstance(given, datetime) else given
    time = parse_times(flag, [text], None, [])[text] if text[:4].isdigit() else None
    if time is None:
        raise InputError(f"{flag} is '{text}'. Write it as 2024-03-25 or 2024-03-25T08:30.")
    return time
