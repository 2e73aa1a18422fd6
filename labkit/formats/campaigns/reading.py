"""Putting a campaign together from the tables of a file."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign, LoggedEvent, Mirror, Settings, listed
from labkit.errors import InputError, message_of, require_choice
from labkit.formats.campaigns.log_table import LogTable, campaign_grid, meaning_of
from labkit.formats.campaigns.logged import (
    RowEvent,
    folded,
    logged_events,
    row_events,
    with_known_mirrors,
)
from labkit.formats.campaigns.open_database import (
    CREDIT,
    READINGS_SHEET,
    read_settings,
    site_of,
    with_sigmas,
    with_tilts,
)
from labkit.formats.campaigns.typed import (
    described_mirrors,
    long_readings,
    mirror_names,
    note_instrument_changes,
    take_tilt_row,
    wide_readings,
)
from labkit.formats.campaigns.weather import read_weather
from labkit.formats.files import PathLike, SourceFile, read_file
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.xlsx_grids import is_workbook, workbook_grids
from labkit.notices import Notice
from labkit.spectrum import Origin

_FRACTIONS_UP_TO = 1.5
_WASH_LOG = re.compile(
    r"(?:mirror\W)?(?:wash(?:es|ings?)?|cleanings?)(?:[\W_]?(?:log|events?|dates?|records?))?"
)


def _grids(source: SourceFile) -> dict[str, Grid]:
    found = workbook_grids(source) if is_workbook(source) else {"": campaign_grid(source)}
    return {name.strip().lower(): grid for name, grid in found.items()}


def _holds_readings(table: LogTable, *, is_wash_log: bool) -> bool:
    """Numbers under an unknown heading are a mirror's, but in a log of washes they are not."""
    if "reflectance" in table.meanings:
        return True
    return not is_wash_log and any(
        meaning is None and any(map(is_number, cells))
        for meaning, cells in zip(table.meanings, table.columns, strict=True)
    )


def _says_percent(table: LogTable) -> bool:
    return any(
        meaning in (None, "reflectance") and labels.y_unit(label) == "percent"
        for label, meaning in zip(table.header, table.meanings, strict=True)
    )


@dataclass
class _Parts:
    """What the tables of a file have given so far. `readings` are by the name of their sheet."""

    day_first: bool | None
    notes: list[Notice] = field(default_factory=list)
    readings: dict[str, pd.DataFrame] = field(default_factory=dict)
    mirrors: dict[str, Mirror] = field(default_factory=dict)
    events: list[LoggedEvent] = field(default_factory=list)
    weather: pd.DataFrame = field(default_factory=pd.DataFrame)
    dust_kind: str | None = None
    says_percent: bool = False
    simulated: bool = False

    def _describe(self, mirrors: dict[str, Mirror]) -> None:
        for name, mirror in mirrors.items():
            stated = {fact: value for fact, value in vars(mirror).items() if value is not None}
            self.mirrors[name] = replace(self.mirrors.get(name, mirror), **stated)

    def _take_weather(self, table: LogTable, times: pd.DatetimeIndex) -> bool:
        """Whether the table had any. Where two tables overlap, the later one stands."""
        weather, dust_kind = read_weather(table, times)
        if not len(weather):
            return False
        if not self.weather.empty:
            earlier = self.weather.set_index("time")
            weather = weather.set_index("time").combine_first(earlier).reset_index()
        self.weather = weather
        self.dust_kind = dust_kind or self.dust_kind
        return True

    def take(self, name: str, table: LogTable) -> None:
        """A table is known by its columns: readings, events, weather, or facts about mirrors."""
        self.simulated |= labels.says_simulated(table.titles)
        if table.find("time") is None:
            if {"tilt", "facing", "exposure_start"} & set(table.meanings):
                names = mirror_names(table)
                self._describe(described_mirrors(table, names, self.day_first))
            return
        tilts_deg = take_tilt_row(table)
        times = table.take_times(self.day_first)
        if not len(times):
            return
        if re.search(r"weather(?!ed|ing)", name):
            self._take_weather(table, times)
            return
        is_wash_log = bool(_WASH_LOG.fullmatch(name))
        has_readings = _holds_readings(table, is_wash_log=is_wash_log)
        if has_readings:
            times = table.without_stray_years(times)
        has_weather = self._take_weather(table, times)
        names = mirror_names(table)
        logged = row_events(table)
        if is_wash_log and table.find("event") is None:
            logged = [RowEvent("wash")] * len(logged)
        self.events += logged_events(table, times, names, logged)
        kinds = [event.kind for event in logged]
        if not has_readings:
            if not has_weather and not any(kinds):
                text = f"{table.grid.where} holds no readings, events or weather, and is left out."
                self.notes.append(Notice("log-sheet-left-out", text))
            return
        self.says_percent |= _says_percent(table)
        if table.find("mirror") is not None:
            readings = long_readings(table, times, names, kinds)
            mirrors = described_mirrors(table, names, self.day_first)
        else:
            readings, mirrors = wide_readings(table, times, tilts_deg, kinds)
        note_instrument_changes(table, names)
        sheet_name = table.grid.where.rpartition(", sheet ")[2]
        self.readings[sheet_name] = readings
        self._describe(mirrors)

    def take_weather_file(self, source: SourceFile) -> None:
        tables = [LogTable.of(grid, self.notes) for grid in _grids(source).values()]
        timed = [table for table in tables if table and "time" in table.meanings]
        if not any({"rain", "dust"} & set(table.meanings) for table in timed):
            raise source.error(
                "no weather was found. It needs a 'time' column, and 'rain_mm' or 'dust'."
            )
        for table in timed:
            self.take("weather", table)

    def _joined_sheets(self) -> pd.DataFrame:
        """Sheets with one bare 'Reflectance' column for the same days are one mirror each."""
        bare = {
            name: readings
            for name, readings in self.readings.items()
            if set(map(meaning_of, set(readings["mirror"]))) == {"reflectance"}
        }
        days = [day for each in bare.values() for day in each["time"].dt.date.unique()]
        if len(set(days)) < len(days):
            text = f"The sheets {listed(bare)} are taken as one mirror each."
            self.notes.append(Notice("log-sheet-per-mirror", text))
            self.readings |= {name: each.assign(mirror=name) for name, each in bare.items()}
        elif len(self.readings) > 1:
            text = f"The readings of {len(self.readings)} sheets are taken together."
            self.notes.append(Notice("log-sheets-joined", text))
        return pd.concat(self.readings.values(), ignore_index=True)

    def all_readings(self) -> pd.DataFrame:
        """The readings of every sheet, with each mirror spelled one way, in `mirrors` too."""
        readings = self._joined_sheets()
        spellings: dict[str, str] = {}
        names = {
            name: spellings.setdefault(folded(name), name) for name in readings["mirror"].unique()
        }
        described = self.mirrors
        self.mirrors = {}
        for name, mirror in described.items():
            spelling = spellings.get(folded(name))
            # A name with neither readings nor facts is no mirror. It is a list of them in a
            # wash's row, or a bare heading that gave way to its sheet's name.
            if spelling or mirror != Mirror(name):
                self._describe({spelling or name: replace(mirror, name=spelling or name)})
        return readings.assign(mirror=readings["mirror"].map(names))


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
    source: SourceFile, readings: pd.DataFrame, parts: _Parts, y_unit: str | None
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
    parts = _Parts(day_first)
    is_open_database = READINGS_SHEET in grids
    for name, grid in grids.items():
        if is_open_database and name not in (READINGS_SHEET, "weather"):
            continue
        table = LogTable.of(grid, parts.notes)
        if table:
            parts.take(name, table)
        elif name:
            text = f"{grid.where} has no 'time' or 'mirror' heading and is left out."
            parts.notes.append(Notice("log-sheet-left-out", text))
    if weather is not None:
        parts.take_weather_file(weather)
    if not any(each["reflectance"].notna().any() for each in parts.readings.values()):
        raise source.error(
            "no readings were found. "
            "Head the columns 'time, mirror, reflectance', or 'time' and one for each mirror."
        )
    readings = parts.all_readings()
    settings = Settings(dust_kind=parts.dust_kind)
    events = with_known_mirrors(parts.events, readings["mirror"].unique(), parts.notes)
    try:
        if is_open_database:
            readings = with_sigmas(readings, grids, day_first, parts.notes)
            parts.mirrors = with_tilts(parts.mirrors, grids, day_first, parts.notes)
            settings = read_settings(source, grids, parts.dust_kind, parts.notes)
        readings = _as_fractions(source, _without_blanks(readings, parts.notes), parts, y_unit)
        return Campaign(
            name=Path(source.path).stem,
            site=site_of(source) if is_open_database else None,
            mirrors=tuple(parts.mirrors.values()),
            readings=readings,
            events=tuple(events),
            weather=parts.weather,
            settings=settings,
            origin=Origin(
                source=source.path,
                format="mirror-soiling-data" if is_open_database else "campaign table",
                sha256=source.sha256,
                simulated=parts.simulated,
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
