"""Putting a campaign together from the tables of a file."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign, LoggedEvent, Mirror, Settings, listed
from labkit.errors import InputError, message_of, require_choice
from labkit.formats.campaigns import logged, open_database, typed
from labkit.formats.campaigns.log_table import Sheet, campaign_grid, meaning_of
from labkit.formats.campaigns.weather import read_weather
from labkit.formats.files import PathLike, SourceFile, read_file
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.xlsx_grids import is_workbook, workbook_grids
from labkit.spectrum import Origin

_FRACTIONS_UP_TO = 1.5
_WASH_LOG = re.compile(
    r"(?:mirror\W)?(?:wash(?:es|ings?)?|cleanings?)(?:[\W_]?(?:log|events?|dates?|records?))?"
)


def _grids(source: SourceFile) -> dict[str, Grid]:
    found = workbook_grids(source) if is_workbook(source) else {"": campaign_grid(source)}
    return {name.strip().lower(): grid for name, grid in found.items()}


@dataclass
class _Parts:
    day_first: bool | None
    notes: list[str] = field(default_factory=list)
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

    def take_weather(self, sheet: Sheet, times: pd.DatetimeIndex) -> bool:
        weather, dust_kind = read_weather(sheet, times)
        if len(weather):
            self.weather = (
                weather
                if self.weather.empty
                else weather.set_index("time")
                .combine_first(self.weather.set_index("time"))
                .reset_index()
            )
            self.dust_kind = dust_kind or self.dust_kind
        return bool(len(weather))

    def take(self, name: str, sheet: Sheet) -> None:
        """A table is known by its columns: readings, events, weather, or facts about the mirrors."""
        self.simulated |= labels.says_simulated(sheet.titles)
        if sheet.find("time") is None:
            if {"tilt", "facing", "exposure_start"} & set(sheet.meanings):
                self._describe(
                    typed.described_mirrors(sheet, typed.mirror_names(sheet), self.day_first)
                )
            return
        tilts_deg = typed.take_tilt_row(sheet)
        times = sheet.take_times(self.day_first)
        if not len(times):
            return
        is_weather, is_wash_log = re.search(r"weather(?!ed|ing)", name), _WASH_LOG.fullmatch(name)
        has_values = not is_weather and (
            "reflectance" in sheet.meanings
            or any(
                not is_wash_log and meaning is None and any(map(is_number, cells))
                for meaning, cells in zip(sheet.meanings, sheet.columns, strict=True)
            )
        )
        if has_values:
            times = sheet.without_stray_years(times)
        has_weather = self.take_weather(sheet, times)
        if is_weather:
            return
        names, row_events = typed.mirror_names(sheet), logged.row_events(sheet)
        if is_wash_log and sheet.find("event") is None:
            row_events = [("wash", "")] * len(row_events)
        self.events += logged.logged_events(sheet, times, names, row_events)
        kinds = [kind for kind, _ in row_events]
        if not has_values:
            if not has_weather and not any(kinds):
                self.notes.append(
                    f"{sheet.grid.where} holds no readings, events or weather, and is left out."
                )
            return
        headings = [
            label
            for label, meaning in zip(sheet.header, sheet.meanings, strict=True)
            if meaning in (None, "reflectance")
        ]
        self.says_percent |= any(labels.y_unit(label) == "percent" for label in headings)
        if sheet.find("mirror") is not None:
            readings = typed.long_readings(sheet, times, names, kinds)
            mirrors = typed.described_mirrors(sheet, names, self.day_first)
        else:
            readings, mirrors = typed.wide_readings(sheet, times, tilts_deg, kinds)
        self.readings[sheet.grid.where.rpartition(", sheet ")[2]] = readings
        self._describe(mirrors)

    def all_readings(self) -> pd.DataFrame:
        """Sheets that each have one bare 'Reflectance' column for the same days are one mirror each."""
        bare = {
            k: v
            for k, v in self.readings.items()
            if set(map(meaning_of, set(v["mirror"]))) == {"reflectance"}
        }
        days = [day for each in bare.values() for day in each["time"].dt.date.unique()]
        if len(set(days)) < len(days):
            self.notes.append(f"The sheets {listed(bare)} are taken as one mirror each.")
            self.readings |= {name: each.assign(mirror=name) for name, each in bare.items()}
        elif len(self.readings) > 1:
            self.notes.append(f"The readings of {len(self.readings)} sheets are taken together.")
        readings = pd.concat(self.readings.values(), ignore_index=True)
        spelled: dict[str, str] = {}
        names = {
            name: spelled.setdefault(logged.folded(name), name)
            for name in readings["mirror"].unique()
        }
        described, self.mirrors = self.mirrors, {}
        for name, mirror in described.items():
            # What is not a mirror's name is a list of them in a wash's row, or a heading that gave way above.
            if (own := spelled.get(logged.folded(name))) or mirror != Mirror(name):
                self._describe({own or name: replace(mirror, name=own or name)})
        return readings.assign(mirror=readings["mirror"].map(names))


def _without_blanks(readings: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    blank = readings["reflectance"].isna()
    last_read = readings["time"].where(~blank).groupby(readings["mirror"]).transform("max")
    trailing = blank & (readings["time"] > last_read)
    for kind, rows in (("Trailing blanks", trailing), ("Blank readings", blank & ~trailing)):
        if rows.any():
            counts = readings["mirror"][rows].value_counts(sort=False)
            notes.append(
                f"{kind} are left out: {listed(f'{name} ({count})' for name, count in counts.items())}."
            )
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
        parts.notes.append(
            f"{listed(readings['mirror'][~in_percent])} is read as fractions, and the other mirrors as percent."
        )
    divisor = np.where(in_percent, 100, 1)
    scaled = readings.assign(
        reflectance=readings["reflectance"] / divisor, sigma=readings["sigma"].abs() / divisor
    )
    if (far_off := scaled["reflectance"] > _FRACTIONS_UP_TO).any():
        where = (f"{row.mirror} on {row.time:%Y-%m-%d}" for row in scaled[far_off].itertuples())
        parts.notes.append(f"Readings above 150 % are left out: {listed(where)}.")
    return scaled[~far_off]


def parse_campaign(
    source: SourceFile,
    *,
    weather: SourceFile | None = None,
    day_first: bool | None = None,
    y_unit: str | None = None,
) -> Campaign:
    grids, parts = _grids(source), _Parts(day_first)
    is_open_database = open_database.READINGS_SHEET in grids
    for name, grid in grids.items():
        if is_open_database and name not in (open_database.READINGS_SHEET, "weather"):
            continue
        if sheet := Sheet.of(grid, parts.notes):
            parts.take(name, sheet)
        elif name:
            parts.notes.append(f"{grid.where} has no 'time' or 'mirror' heading and is left out.")
    if weather is not None:
        sheets = [
            each
            for grid in _grids(weather).values()
            if (each := Sheet.of(grid, parts.notes)) and "time" in each.meanings
        ]
        if not any({"rain", "dust"} & set(sheet.meanings) for sheet in sheets):
            raise weather.error(
                "no weather was found. It needs a 'time' column, and 'rain_mm' or 'dust'."
            )
        for sheet in sheets:
            parts.take("weather", sheet)
    if not any(each["reflectance"].notna().any() for each in parts.readings.values()):
        raise source.error(
            "no readings were found. Head the columns 'time, mirror, reflectance', or 'time' and one for each mirror."
        )
    readings, settings = parts.all_readings(), Settings(dust_kind=parts.dust_kind)
    events = logged.with_known_mirrors(parts.events, readings["mirror"].unique(), parts.notes)
    try:
        if is_open_database:
            readings = open_database.with_sigmas(readings, grids, day_first, parts.notes)
            parts.mirrors = open_database.with_tilts(parts.mirrors, grids, day_first, parts.notes)
            settings = open_database.read_settings(source, grids, parts.dust_kind, parts.notes)
        readings = _as_fractions(source, _without_blanks(readings, parts.notes), parts, y_unit)
        return Campaign(
            name=Path(source.path).stem,
            site=open_database.site_of(source) if is_open_database else None,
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
                metadata={"credit": open_database.CREDIT} if is_open_database else {},
            ),
            notes=tuple(dict.fromkeys(parts.notes)),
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
    """A campaign from a CSV or a workbook. `weather` is a second file; `day_first` settles dates such as 03/04/2024."""
    return parse_campaign(
        read_file(path),
        weather=None if weather is None else read_file(weather),
        day_first=day_first,
        y_unit=y_unit,
    )
