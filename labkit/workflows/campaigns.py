"""Campaigns from files or the store."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import fields, replace
from datetime import date, datetime
from typing import TYPE_CHECKING, Any, TypedDict

from labkit import provenance
from labkit.analysis.soiling.campaign import Campaign, Settings
from labkit.errors import InputError
from labkit.formats.campaigns.reading import parse_campaign, read_campaign
from labkit.formats.campaigns.times import parse_times
from labkit.formats.files import PathLike, read_file
from labkit.workflows.sources import note_scan, open_store

if TYPE_CHECKING:
    from labkit.db.campaigns import Extended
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


def _note_campaign(campaign: Campaign, corrections: int) -> None:
    """Notes what can change in a stored campaign, so that a rerun can say what has."""
    inputs, name = provenance.current(), PREFIX + campaign.name
    inputs.stored[name] = {
        "readings": len(campaign.readings),
        "logged_events": len(campaign.events),
        "tilts_deg": {each.name: each.tilt_deg for each in campaign.mirrors},
        "exposure_days": {each.spectrum.label: each.exposure_days for each in campaign.scans},
        "corrections": corrections,
        "values": {
            "readings": int(campaign.readings.drop(columns=["time", "mirror"]).count().sum()),
            "weather": int(campaign.weather.drop(columns="time").count().sum()),
            "tilts": len(campaign.tilts),
        },
        "groups": {each.name: each.group for each in campaign.mirrors},
        "reference_mirrors": sum(each.is_reference for each in campaign.mirrors),
        "settings": dict(vars(campaign.settings)),
    }
    if inputs.replayed is not None and name in inputs.replayed.stored:
        # A result that counts no corrections is from before any could be made.
        inputs.replayed.stored[name].setdefault("corrections", 0)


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
            f"--weather goes with a file. To add it to {text}, give it to "
            "`labkit soiling import` with that campaign's log."
        )
    campaigns = open_store(db, create=False).campaigns
    campaign = campaigns.load(text.removeprefix(PREFIX))
    _note_campaign(campaign, len(campaigns.corrections(campaign.name)))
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
    force: bool = False,
) -> tuple[int, Campaign]:
    """Stores a campaign with its files' original bytes, or extends the stored one of its name.

    Returns its id, and the campaign as it now stands, whose notes are those of this import. With
    `force`, a log is taken even if it looks like another campaign's.
    """
    extended, campaign = import_log(
        path,
        db=db,
        name=name,
        site=site,
        settings=settings,
        weather=weather,
        day_first=day_first,
        y_unit=y_unit,
        force=force,
    )
    return extended.id, campaign


def import_log(
    path: PathLike,
    *,
    db: Store | PathLike | None,
    name: str | None,
    site: str | None,
    settings: Settings | None,
    weather: PathLike | None,
    day_first: bool | None,
    y_unit: str | None,
    force: bool,
) -> tuple[Extended, Campaign]:
    """As `import_campaign`, with an account of what was added."""
    source = read_file(path)
    weather_source = None if weather is None else read_file(weather)
    campaign = parse_campaign(source, weather=weather_source, day_first=day_first, y_unit=y_unit)
    campaign = with_settings(campaign, settings)
    name = (name or campaign.name).removeprefix(PREFIX)
    campaign = replace(campaign, name=name, site=site or campaign.site)
    others = [(weather_source.path, weather_source.content)] if weather_source else []
    campaigns = open_store(db, create=True).campaigns
    extended = campaigns.extend(campaign, original=source.content, others=others, force=force)
    if not extended.is_new:
        campaign = replace(campaigns.load(name), notes=(*campaign.notes, *extended.notices))
    return extended, campaign


def typed_time(flag: str, given: str | datetime) -> datetime:
    """The year must come first, since one date cannot show whether the day or month does."""
    text = given.isoformat() if isinstance(given, datetime) else given
    time = parse_times(flag, [text], None, [])[text] if text[:4].isdigit() else None
    if time is None:
        raise InputError(f"{flag} is '{text}'. Write it as 2024-03-25 or 2024-03-25T08:30.")
    return time


def zoned_time(flag: str, given: str | datetime) -> datetime:
    """As `typed_time`, but a stated zone is kept, for the store to put on the campaign's clock."""
    time = typed_time(flag, given)
    with suppress(ValueError):
        time = time.replace(tzinfo=datetime.fromisoformat(str(given)).tzinfo)
    return time


def day_or_time(flag: str, given: str | date) -> date:
    """A date alone stays a date, since it stands for any time of that day."""
    text = str(given)
    time = zoned_time(flag, text)
    is_midnight = time.time() == datetime.min.time()
    return time.date() if is_midnight and ":" not in text else time
