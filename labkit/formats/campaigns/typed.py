"""Readings as a technician types them: long (a row per reading) or wide (a column per mirror)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Mirror, listed
from labkit.formats.campaigns.log_table import Sheet, meaning_of
from labkit.formats.campaigns.logged import ALL_MIRRORS, folded
from labkit.formats.campaigns.times import parse_times
from labkit.formats.tabular import labels
from labkit.formats.tabular.cells import is_number, to_number
from labkit.spectrum import FloatArray

_SETS_A_SERIES = re.compile(
    r"site|state|status|condition|stage|phase|before|after|apert|accept|wavel|angle|incidence"
)
_SIGMA_WORD = re.compile(
    r"[\s_(\[-]*(?<![a-z])(?:sigma|σ|sd|std|stdev)(?![a-z])[\s_)\]-]*", re.IGNORECASE
)
_UNIT = re.compile(r"\s*(?:[(\[]\s*(?:%|percent|fraction)\s*[)\]]|%)$", re.IGNORECASE)


def mirror_names(sheet: Sheet) -> list[str]:
    """'m1' and 'M1' are one mirror, spelled as it first was."""
    cells, first = sheet.cells("mirror"), dict[str, str]()
    names = {cell: first.setdefault(folded(cell), cell) for cell in dict.fromkeys(cells)}
    if respelled := [f"'{cell}' as '{name}'" for cell, name in names.items() if cell != name]:
        sheet.notes.append(f"{sheet.grid.where}: read {listed(respelled)}.")
    return [names[cell] for cell in cells]


def _checked_tilt(sheet: Sheet, name: str, tilts_deg: list[float]) -> float | None:
    if len(tilts_deg) == 1 and 0 <= tilts_deg[0] <= 180:
        return float(tilts_deg[0])
    if tilts_deg:
        sheet.notes.append(
            f"{name} has no single tilt from 0° to 180° ({listed(f'{each:g}' for each in tilts_deg)}), so none is used."
        )
    return None


def described_mirrors(sheet: Sheet, names: list[str], day_first: bool | None) -> dict[str, Mirror]:
    """Tilt, facing and exposure start, each of which need be given only once for a mirror."""
    tilt = sheet.find("tilt")
    if tilt is not None:
        sheet.columns[tilt] = [cell.rstrip("°º ") for cell in sheet.columns[tilt]]
    starts = parse_times(sheet.grid.where, sheet.cells("exposure_start"), day_first, sheet.notes)
    facts = pd.DataFrame(
        {
            "name": names,
            "tilt": np.nan if tilt is None else sheet.numbers(tilt),
            "facing": sheet.cells("facing"),
            "start": sheet.cells("exposure_start"),
        }
    )
    return {
        name: Mirror(
            name,
            _checked_tilt(sheet, name, rows["tilt"].dropna().unique().tolist()),
            next(filter(None, rows["facing"]), None),
            next(filter(None, map(starts.get, rows["start"])), None),
        )
        for name, rows in facts.drop_duplicates().groupby("name", sort=False)
        if name.lower() not in ALL_MIRRORS
    }


def _part_before_from_after(readings: pd.DataFrame, kinds: list[str | None]) -> None:
    """A reading before a wash and one after it often share a date. They are no repeats of each other."""
    washed = pd.Series([kind == "wash" for kind in kinds])
    keys = [readings["mirror"], readings["time"]]
    after = washed.groupby(keys).cummax()
    level_after = readings["reflectance"].where(after).groupby(keys).transform("mean")
    readings.loc[~after & (readings["reflectance"] < 0.995 * level_after), "time"] -= pd.Timedelta(
        seconds=1
    )


def _refuse_mixed_series(sheet: Sheet, readings: pd.DataFrame) -> None:
    """Rows that share a time and a mirror are averaged, which is wrong if they are two sites or two apertures."""
    if not (read := readings["reflectance"].notna()).any():
        return
    for label, meaning, cells in zip(sheet.header, sheet.meanings, sheet.columns, strict=True):
        if meaning in (None, "other") and _SETS_A_SERIES.search(labels.normalise(label)):
            kinds = readings.assign(kind=cells)[read].groupby(["mirror", "time"])["kind"].nunique()
            if (kinds > 1).any():
                raise sheet.grid.error(
                    f"'{label}' tells apart readings of one mirror at one time, which would be averaged. "
                    "Give each series its own mirror name; for a wash, write 'wash' in an 'event' column."
                )


def long_readings(
    sheet: Sheet, times: pd.DatetimeIndex, names: list[str], kinds: list[str | None]
) -> pd.DataFrame:
    value, sigma = sheet.find("reflectance"), sheet.find("sigma")
    if value is None or sheet.meanings.count("reflectance") > 1:
        raise sheet.grid.error(
            "beside 'time' and 'mirror' it needs exactly one column headed 'reflectance'. Rename it."
        )
    readings = pd.DataFrame(
        {
            "time": times,
            "mirror": names,
            "reflectance": sheet.numbers(value),
            "sigma": np.nan if sigma is None else sheet.numbers(sigma),
        }
    )
    is_event = np.array([kind is not None for kind in kinds], dtype=bool)
    nameless = readings["mirror"].str.lower().isin(ALL_MIRRORS) & readings["reflectance"].notna()
    if nameless.any():
        raise sheet.grid.error(
            "this reading names no mirror. Fill it in.", sheet.rows[int(nameless.argmax())]
        )
    if "wash" in kinds:
        _part_before_from_after(readings, kinds)
    _refuse_mixed_series(sheet, readings)
    return readings[~(readings["reflectance"].isna() & (is_event | (readings["mirror"] == "")))]


def take_tilt_row(sheet: Sheet) -> dict[int, float]:
    """In a wide table, a row that begins 'tilt' gives each column's tilt."""
    is_tilts = [meaning_of(cell) == "tilt" for cell in sheet.cells("time")]
    cells = (
        {at: each[is_tilts.index(True)].rstrip("°º ") for at, each in enumerate(sheet.columns)}
        if any(is_tilts)
        else {}
    )
    sheet.take_rows([not each for each in is_tilts])
    return {at: to_number(cell) for at, cell in cells.items() if is_number(cell)}


def wide_readings(
    sheet: Sheet, times: pd.DatetimeIndex, tilts_deg: dict[int, float], kinds: list[str | None]
) -> tuple[pd.DataFrame, dict[str, Mirror]]:
    values: dict[str, FloatArray] = {}
    sigmas, mirrors = {}, {}
    for at, (label, meaning) in enumerate(zip(sheet.header, sheet.meanings, strict=True)):
        name = _UNIT.sub("", label)
        if not name and any(map(is_number, sheet.columns[at])):
            sheet.notes.append(
                f"{sheet.grid.where}: column {at + 1} has no heading and is left out."
            )
        elif name and (meaning == "sigma" or _SIGMA_WORD.search(name)):
            sigmas[_SIGMA_WORD.sub("", name) or next(reversed(values), "")] = sheet.numbers(at)
        elif meaning == "other" and any(map(is_number, sheet.columns[at])):
            sheet.notes.append(
                f"{sheet.grid.where}: the column '{label}' is no mirror, and is left out."
            )
        elif name and meaning in (None, "reflectance"):
            if name in values:
                raise sheet.grid.error(
                    f"two columns are headed '{name}'. Give each mirror its own name."
                )
            values[name] = sheet.numbers(at)
            mirrors[name] = replace(
                Mirror(name),
                tilt_deg=_checked_tilt(sheet, name, [tilts_deg[at]] if at in tilts_deg else []),
            )
    if not values:
        raise sheet.grid.error(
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
    return readings[np.tile(np.isfinite(list(values.values())).any(axis=0), len(frames))], mirrors
