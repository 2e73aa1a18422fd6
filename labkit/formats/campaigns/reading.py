"""Putting a campaign together from the tables of a file."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign, Settings, listed
from labkit.errors import InputError, message_of, require_choice
from labkit.formats.campaigns.clock import Clock
from labkit.formats.campaigns.log_table import LogTable, campaign_grid
from labkit.formats.campaigns.mirror_facts import tilt_changes
from labkit.formats.campaigns.open_database import (
    CREDIT,
    READINGS_SHEET,
    read_settings,
    site_of,
    with_sigmas,
    with_tilts,
)
from labkit.formats.campaigns.parts import Parts, role_of
from labkit.formats.campaigns.wide import take_tilt_row
from labkit.formats.files import PathLike, SourceFile, read_file
from labkit.formats.tabular import labels
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.xlsx_grids import is_workbook, workbook_grids
from labkit.notices import Notice
from labkit.spectrum import Origin

_FRACTIONS_UP_TO = 1.5


def _grids(source: SourceFile) -> dict[str, Grid]:
    found = workbook_grids(source) if is_workbook(source) else {"": campaign_grid(source)}
    return {name.strip().lower(): grid for name, grid in found.items()}


def _weather_tables(source: SourceFile, notes: list[Notice]) -> list[tuple[str, LogTable]]:
    tables = [LogTable.of(grid, notes) for grid in _grids(source).values()]
    timed = [table for table in tables if table and "time" in table.meanings]
    if not any({"rain", "dust"} & set(table.meanings) for table in timed):
        raise source.error(
            "no weather was found. It needs a 'time' column, and 'rain_mm' or 'dust'."
        )
    return [("weather", table) for table in timed]


def _log_tables(grids: dict[str, Grid], notes: list[Notice]) -> list[tuple[str, LogTable]]:
    tables = []
    for name, grid in grids.items():
        if READINGS_SHEET in grids and name not in (READINGS_SHEET, "weather"):
            continue
        table = LogTable.of(grid, notes)
        if table:
            tables.append((name, table))
        elif name:
            text = f"{grid.where} has no 'time' or 'mirror' heading and is left out."
            notes.append(Notice("log-sheet-left-out", text))
    return tables


def _take_tables(parts: Parts, tables: list[tuple[str, LogTable]]) -> Clock:
    """The times of all the tables come first, since those of the readings set the clock."""
    dated = []
    for name, table in tables:
        if table.find("time") is None:
            parts.take_undated(table)
            continue
        tilt_row = take_tilt_row(table)
        times = table.take_times(parts.day_first)
        if len(times):
            dated.append((role_of(name, table), table, times, tilt_row))
    readings_first = sorted(dated, key=lambda each: each[0] != "readings")
    clock = Clock.of([table for _, table, _, _ in readings_first])
    for role, table, times, tilt_row in dated:
        parts.take(role, table, clock.shown(table, times), tilt_row)
    return clock


def _without_blanks(readings: pd.DataFrame, notes: list[Notice]) -> pd.DataFrame:
    blank = readings["reflectance"].isna()
    last_read = readings["time"].where(~blank).groupby(readings["mirror"]).transform("max")
    trailing = blank & (readings["time"] > last_read)
    for kind, rows in (("Trailing blanks", trailing), ("Blank readings", blank & ~trailing)):
        if rows.any():
            counts = readings["mirror"][rows].value_counts(sort=False)
            mirrors = listed(f"{name} ({count})" for name, count in counts.items())
            notes.append(Notice("log-blank-readings", f"{kind} are left out: {mirrors}."))
    return readings[~blank]


def _as_fractions(
    source: SourceFile, readings: pd.DataFrame, parts: Parts, y_unit: str | None
) -> pd.DataFrame:
    """No mirror reflects 1 %, nor 9,500 %, so the size of its readings settles their unit."""
    in_percent = readings.groupby("mirror")["reflectance"].transform("median") > _FRACTIONS_UP_TO
    if y_unit is not None:
        require_choice("--y-unit", y_unit, ("fraction", "percent"))
        if (in_percent.mean() > 0.5) != (y_unit == "percent"):
            raise source.error(f"its readings do not look like {y_unit}. Check --y-unit.")
    elif parts.says_percent and not in_percent.any():
        raise source.error(
            "its heading says %, but its readings are all about 1 or less. "
            "If they are fractions, add --y-unit fraction."
        )
    if in_percent.any() and not in_percent.all():
        in_fractions = listed(readings["mirror"][~in_percent])
        text = f"{in_fractions} is read as fractions, and the other mirrors as percent."
        parts.notes.append(Notice("log-mixed-units", text))
    divisor = np.where(in_percent, 100, 1)
    scaled = readings.assign(
        reflectance=readings["reflectance"] / divisor, sigma=readings["sigma"].abs() / divisor
    )
    far_off = scaled["reflectance"] > _FRACTIONS_UP_TO
    if far_off.any():
        where = (f"{row.mirror} on {row.time:%Y-%m-%d}" for row in scaled[far_off].itertuples())
        text = f"Readings above 150 % are left out: {listed(where)}."
        parts.notes.append(Notice("log-readings-too-high", text))
    return scaled[~far_off]


def parse_campaign(
    source: SourceFile,
    *,
    weather: SourceFile | None = None,
    day_first: bool | None = None,
    y_unit: str | None = None,
) -> Campaign:
    """As `read_campaign`, for files that have been read into memory."""
    grids = _grids(source)
    parts = Parts(day_first)
    is_open_database = READINGS_SHEET in grids
    tables = _log_tables(grids, parts.notes)
    if weather is not None:
        tables += _weather_tables(weather, parts.notes)
    clock = _take_tables(parts, tables)
    if not any(each["reflectance"].notna().any() for each in parts.readings.values()):
        raise source.error(
            "no readings were found. "
            "Head the columns 'time, mirror, reflectance', or 'time' and one for each mirror."
        )
    readings = parts.all_readings()
    settings = Settings(dust_kind=parts.dust_kind)
    events = parts.events(list(readings["mirror"].unique()))
    clock.note_assumption(readings, parts.weather, events, parts.notes)
    try:
        mirrors, tilts = parts.facts.mirrors(readings, parts.notes)
        if is_open_database:
            readings = with_sigmas(readings, grids, day_first, parts.notes)
            mirrors, tilts = with_tilts(mirrors, grids, day_first, parts.notes)
            settings = read_settings(source, grids, parts.dust_kind, parts.notes)
        readings = _as_fractions(source, _without_blanks(readings, parts.notes), parts, y_unit)
        return Campaign(
            name=Path(source.path).stem,
            site=site_of(source) if is_open_database else parts.site,
            mirrors=tuple(mirrors.values()),
            tilts=tilt_changes(tilts),
            utc_offset_minutes=clock.utc_offset_minutes,
            readings=readings,
            events=tuple(events),
            weather=parts.weather,
            settings=settings,
            origin=Origin(
                source=source.path,
                format="mirror-soiling-data" if is_open_database else "campaign table",
                sha256=source.sha256,
                simulated=any(labels.says_simulated(table.titles) for _, table in tables),
                metadata={"credit": CREDIT} if is_open_database else {},
            ),
            notes=tuple(parts.notes),
        )
    except InputError as error:
        raise source.error(message_of(error)) from error


def read_campaign(
    path: PathLike,
    *,
    weather: PathLike | None = None,
    day_first: bool | None = None,
    y_unit: str | None = None,
) -> Campaign:
    """Read a field campaign from a CSV file or a workbook.

    Parameters
    ----------
    path : path
        A table with the columns time, mirror and reflectance; one with time and a column for each
        mirror; or a workbook of the open mirror-soiling database.
    weather : path, optional
        A second file, with time and rain in mm or dust in µg/m³.
    day_first : bool, optional
        Whether 03/04/2024 is in April. It is needed only where no date in the file settles that.
    y_unit : {"fraction", "percent"}, optional
        The unit of the readings, where their heading and their size disagree.

    Returns
    -------
    Campaign
        With reflectance as a fraction. Its `notes` say what was assumed or left out.
    """
    return parse_campaign(
        read_file(path),
        weather=None if weather is None else read_file(weather),
        day_first=day_first,
        y_unit=y_unit,
    )
