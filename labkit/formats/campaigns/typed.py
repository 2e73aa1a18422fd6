"""Readings as a technician types them: long (a row per reading) or wide (a column per mirror)."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Mirror, listed
from labkit.formats.campaigns.log_table import LogTable, meaning_of
from labkit.formats.campaigns.logged import ALL_MIRRORS, folded
from labkit.formats.campaigns.times import parse_times
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.notices import Notice
from labkit.spectrum import FloatArray

_SETS_A_SERIES = re.compile(
    r"site|state|status|condition|stage|phase|before|after|apert|accept|wavel|angle|incidence"
)
_SIGMA_WORD = re.compile(
    r"[\s_(\[-]*(?<![a-z])(?:sigma|σ|sd|std|stdev)(?![a-z])[\s_)\]-]*", re.IGNORECASE
)
_UNIT = re.compile(r"\s*(?:[(\[]\s*(?:%|percent|fraction)\s*[)\]]|%)$", re.IGNORECASE)


def mirror_names(table: LogTable) -> list[str]:
    """Each row's mirror. 'm1' and 'M1' are one mirror, spelled as it first was."""
    cells = table.cells("mirror")
    first_spellings: dict[str, str] = {}
    names = {cell: first_spellings.setdefault(folded(cell), cell) for cell in dict.fromkeys(cells)}
    respelled = [f"'{cell}' as '{name}'" for cell, name in names.items() if cell != name]
    if respelled:
        table.note("log-mirror-respelled", f"read {listed(respelled)}.")
    return [names[cell] for cell in cells]


def note_instrument_changes(table: LogTable, names: list[str]) -> None:
    """Notes a mirror that two instruments read. `names` gives each row's mirror.

    Reflectometers of different acceptance disagree by a point or more, which is days of soiling.
    """
    for label, cells in zip(table.header, table.columns, strict=True):
        if labels.normalise(label) != "instrument":
            continue
        used = {(name, folded(cell)) for name, cell in zip(names, cells, strict=True) if cell}
        if len(used) > len({name for name, _ in used}):
            table.note(
                "log-instrument-changes",
                f"a mirror is read with more than one instrument ({listed(filter(None, cells))}), "
                "and any offset between them counts as soiling or as a cleaning.",
            )


def _checked_tilt(table: LogTable, name: str, tilts_deg: list[float]) -> float | None:
    if len(tilts_deg) == 1 and 0 <= tilts_deg[0] <= 180:
        return float(tilts_deg[0])
    if tilts_deg:
        stated = listed(f"{tilt:g}" for tilt in tilts_deg)
        text = f"{name} has no single tilt from 0° to 180° ({stated}), so none is used."
        table.notes.append(Notice("log-no-single-tilt", text))
    return None


def described_mirrors(
    table: LogTable, names: list[str], day_first: bool | None
) -> dict[str, Mirror]:
    """Tilt, facing and exposure start, each of which need be given only once for a mirror."""
    tilt = table.find("tilt")
    if tilt is not None:
        table.columns[tilt] = [cell.rstrip("°º ") for cell in table.columns[tilt]]
    starts = parse_times(table.grid.where, table.cells("exposure_start"), day_first, table.notes)
    facts = pd.DataFrame(
        {
            "name": names,
            "tilt": np.nan if tilt is None else table.numbers(tilt),
            "facing": table.cells("facing"),
            "start": table.cells("exposure_start"),
        }
    )
    mirrors = {}
    for name, rows in facts.drop_duplicates().groupby("name", sort=False):
        if name.lower() in ALL_MIRRORS:
            continue
        mirrors[name] = Mirror(
            name,
            tilt_deg=_checked_tilt(table, name, rows["tilt"].dropna().unique().tolist()),
            facing=next(filter(None, rows["facing"]), None),
            exposure_start=next(filter(None, map(starts.get, rows["start"])), None),
        )
    return mirrors


def _part_before_from_after(readings: pd.DataFrame, kinds: list[str | None]) -> None:
    """Readings before and after a wash often share a date, and are no repeats of each other."""
    washed = pd.Series([kind == "wash" for kind in kinds])
    keys = [readings["mirror"], readings["time"]]
    after = washed.groupby(keys).cummax()
    level_after = readings["reflectance"].where(after).groupby(keys).transform("mean")
    before = ~after & (readings["reflectance"] < 0.995 * level_after)
    readings.loc[before, "time"] -= pd.Timedelta(seconds=1)


def _refuse_mixed_series(table: LogTable, readings: pd.DataFrame) -> None:
    """Rows of one time and mirror are averaged, which is wrong for two sites or two apertures."""
    read = readings["reflectance"].notna()
    if not read.any():
        return
    for label, meaning, cells in zip(table.header, table.meanings, table.columns, strict=True):
        if meaning in (None, "other") and _SETS_A_SERIES.search(labels.normalise(label)):
            kinds = readings.assign(kind=cells)[read].groupby(["mirror", "time"])["kind"].nunique()
            if (kinds > 1).any():
                raise table.grid.error(
                    f"'{label}' tells apart readings of one mirror at one time, "
                    "which would be averaged. Give each series its own mirror name; "
                    "for a wash, write 'wash' in an 'event' column."
                )


def long_readings(
    table: LogTable, times: pd.DatetimeIndex, names: list[str], kinds: list[str | None]
) -> pd.DataFrame:
    """The readings of a table with a row for each, in the file's unit.

    `times`, `names` and `kinds` give each row's time, mirror and kind of event.
    """
    value = table.find("reflectance")
    sigma = table.find("sigma")
    if value is None or table.meanings.count("reflectance") > 1:
        raise table.grid.error(
            "beside 'time' and 'mirror' it needs exactly one column headed 'reflectance'. "
            "Rename it."
        )
    readings = pd.DataFrame(
        {
            "time": times,
            "mirror": names,
            "reflectance": table.numbers(value),
            "sigma": np.nan if sigma is None else table.numbers(sigma),
        }
    )
    is_event = np.array([kind is not None for kind in kinds], dtype=bool)
    nameless = readings["mirror"].str.lower().isin(ALL_MIRRORS) & readings["reflectance"].notna()
    if nameless.any():
        raise table.grid.error(
            "this reading names no mirror. Fill it in.", table.rows[int(nameless.argmax())]
        )
    if "wash" in kinds:
        _part_before_from_after(readings, kinds)
    _refuse_mixed_series(table, readings)
    only_an_event = readings["reflectance"].isna() & (is_event | (readings["mirror"] == ""))
    return readings[~only_an_event]


def take_tilt_row(table: LogTable) -> dict[int, float]:
    """Tilts in degrees by column, from a row that begins 'tilt'. That row leaves the table."""
    is_tilts = [meaning_of(cell) == "tilt" for cell in table.cells("time")]
    if not any(is_tilts):
        return {}
    cells = [column[is_tilts.index(True)].rstrip("°º ") for column in table.columns]
    table.take_rows([not each for each in is_tilts])
    return {at: to_number(cell) for at, cell in enumerate(cells) if is_number(cell)}


def wide_readings(
    table: LogTable, times: pd.DatetimeIndex, tilts_deg: dict[int, float], kinds: list[str | None]
) -> tuple[pd.DataFrame, dict[str, Mirror]]:
    """The readings of a table with a column for each mirror, in the file's unit, and its mirrors.

    `times` and `kinds` give each row's time and kind of event, and `tilts_deg` each column's tilt.
    """
    values: dict[str, FloatArray] = {}
    sigmas = {}
    mirrors = {}
    for at, (label, meaning) in enumerate(zip(table.header, table.meanings, strict=True)):
        name = _UNIT.sub("", label)
        if not name and any(map(is_number, table.columns[at])):
            table.note("log-column-left-out", f"column {at + 1} has no heading and is left out.")
        elif name and (meaning == "sigma" or _SIGMA_WORD.search(name)):
            # A bare 'sigma' belongs to the mirror on its left.
            owner = _SIGMA_WORD.sub("", name) or next(reversed(values), "")
            sigmas[owner] = table.numbers(at)
        elif meaning == "other" and any(map(is_number, table.columns[at])):
            text = f"the column '{label}' is no mirror, and is left out."
            table.note("log-column-left-out", text)
        elif name and meaning in (None, "reflectance"):
            if name in values:
                raise table.grid.error(
                    f"two columns are headed '{name}'. Give each mirror its own name."
                )
            values[name] = table.numbers(at)
            stated_deg = [tilts_deg[at]] if at in tilts_deg else []
            mirrors[name] = Mirror(name, tilt_deg=_checked_tilt(table, name, stated_deg))
    if not values:
        raise table.grid.error(
            "it has a time column but no mirror's. Add a column of readings for each mirror."
        )
    frames = [
        pd.DataFrame(
            {"time": times, "mirror": name, "reflectance": each, "sigma": sigmas.get(name, np.nan)}
        )
        for name, each in values.items()
    ]
    readings = pd.concat(frames, ignore_index=True)
    if "wash" in kinds:
        _part_before_from_after(readings, kinds * len(frames))
    # A row with no reading at all only logs an event or the weather.
    has_reading = np.isfinite(list(values.values())).any(axis=0)
    return readings[np.tile(has_reading, len(frames))], mirrors
