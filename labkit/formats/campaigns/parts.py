"""What each table of a log gives to its campaign."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import pandas as pd

from labkit.analysis.soiling.campaign import TILT_COLUMNS, LoggedEvent, listed, typed_frame
from labkit.formats.campaigns.columns import set_aside_other_columns
from labkit.formats.campaigns.headings import meaning_of
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.logged import Entry, logged_entries, row_events, with_known_mirrors
from labkit.formats.campaigns.mirror_facts import MirrorFacts
from labkit.formats.campaigns.names import Register, mirror_names, row_groups
from labkit.formats.campaigns.open_database import READINGS_SHEET
from labkit.formats.campaigns.typed import long_readings
from labkit.formats.campaigns.weather import read_weather
from labkit.formats.campaigns.wide import mirror_columns, wide_readings, wide_values
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number
from labkit.formats.tabular.delimiters import SPACES
from labkit.notices import Notice

_WASH_LOG = re.compile(
    r"(?:mirror\W)?(?:wash(?:es|ings?)?|cleanings?)(?:[\W_]?(?:log|events?|dates?|records?))?"
)
_SITE_IN_TITLE = re.compile(
    r"(?:^|[#,;|\t-] ?)(?:site|plant|location)(?: name)?(?: ?[:=]|\t)\s*([^\t]+?)"
    r"(?= [-–—|] | ?[,;(\t]| +\w+:|$)",
    re.IGNORECASE,
)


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


def _sites(table: LogTable) -> list[str]:
    """The sites in its column, or in a title such as 'Site: North field - weekly checks'."""
    in_column = [cell for cell in dict.fromkeys(table.cells("site")) if cell]
    above = table.grid.rows[: table.grid.rows.index(table.header)]
    mark = " " if table.grid.delimiter == SPACES else "\t"
    titles = (mark.join(filter(None, row)) for row in above)
    return in_column or [found[1] for found in map(_SITE_IN_TITLE.search, titles) if found]


def role_of(name: str, table: LogTable) -> str:
    """Whether a dated table has 'weather', 'tilts', 'readings', 'washes' or other 'events'.

    `name` is its sheet's, in lower case.
    """
    if re.search(r"weather(?!ed|ing)", name):
        return "weather"
    if re.fullmatch(r"tilts?(?:[ _](?:log|angles?))?", name) and table.find("reflectance") is None:
        return "tilts"
    is_wash_log = bool(_WASH_LOG.fullmatch(name))
    if not is_wash_log and table.find("mirror") is None and name != READINGS_SHEET:
        set_aside_other_columns(table)
    if _holds_readings(table, is_wash_log=is_wash_log):
        return "readings"
    return "washes" if is_wash_log else "events"


@dataclass
class Parts:
    """What the tables of a file have given so far. `readings` are by the name of their sheet."""

    day_first: bool | None
    notes: list[Notice] = field(default_factory=list)
    readings: dict[str, pd.DataFrame] = field(default_factory=dict)
    register: Register = field(default_factory=Register)
    facts: MirrorFacts = field(default_factory=MirrorFacts)
    entries: list[Entry] = field(default_factory=list)
    weather: pd.DataFrame = field(default_factory=pd.DataFrame)
    sites: list[str] = field(default_factory=list)
    dust_kind: str | None = None
    says_percent: bool = False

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

    def take_undated(self, table: LogTable) -> None:
        """Takes a list of the mirrors, with their tilts, rows and so on."""
        names = mirror_names(table)
        full_names = self.register.full_names(row_groups(table, names), names)
        self.facts.take(table, full_names, None, self.day_first)

    def take(
        self, role: str, table: LogTable, times: pd.DatetimeIndex, tilt_row: dict[int, float]
    ) -> None:
        """Takes a dated table. `role` is from `role_of`, and `tilt_row` has tilts by column."""
        if role == "weather":
            self._take_weather(table, times)
            return
        is_long = table.find("mirror") is not None
        if role == "tilts" and not is_long and "tilt" not in table.meanings:
            tilts = wide_values(table, times).rename(columns={"reflectance": "tilt_deg"})
            self.facts.tilts.append(typed_frame(tilts, TILT_COLUMNS))
            return
        if role == "readings":
            times = table.without_stray_years(times)
        has_weather = self._take_weather(table, times)
        names = mirror_names(table)
        groups = row_groups(table, names)
        is_wide = role == "readings" and not is_long
        known = list(dict.fromkeys(mirror_columns(table).values() if is_wide else names))
        logged = row_events(table, known, is_wash_log=role == "washes")
        self.entries += logged_entries(times, names, groups, logged)
        kinds = [event.kind for event in logged]
        full_names = self.register.full_names(groups, names)
        if not is_wide:
            self.facts.take(table, full_names, times, self.day_first)
        if role != "readings":
            if not (has_weather or any(kinds) or "tilt" in table.meanings):
                text = f"{table.grid.where} holds no readings, events or weather, and is left out."
                self.notes.append(Notice("log-sheet-left-out", text))
            return
        self.says_percent |= _says_percent(table)
        self.sites += _sites(table)
        if is_long:
            readings = long_readings(table, times, full_names, kinds)
        else:
            readings, tilts = wide_readings(
                table, times, tilt_row=tilt_row, kinds=kinds, groups=groups, register=self.register
            )
            self.facts.tilts.append(tilts)
        self.readings[table.grid.where.rpartition(", sheet ")[2]] = readings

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
        """The readings of every sheet, with each mirror named one way, in `facts` too."""
        readings = self._joined_sheets()
        read = list(readings["mirror"].unique())
        names = self.register.final_names([*read, *self.register.placed, *self.facts.names()])
        self.facts.rename(names, self.register, read)
        return readings.assign(mirror=readings["mirror"].map(names))

    def events(self, read: list[str]) -> list[LoggedEvent]:
        """The washes and rains of the mirrors that were `read`, after `all_readings`."""
        groups = {name: self.facts.group_of(name) for name in read}
        return with_known_mirrors(self.entries, groups, self.notes)

    @property
    def site(self) -> str | None:
        """The site, if the log names just one."""
        return self.sites[0] if len({site.casefold() for site in self.sites}) == 1 else None
