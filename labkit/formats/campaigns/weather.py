"""The weather columns of a campaign's table."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from labkit.formats.campaigns.log_table import Sheet
from labkit.formats.tabular import labels
from labkit.spectrum import FloatArray


def dust_cutoff_um(label: str) -> float:
    """The largest particle that a dust column counts: PM2.5, PM10, or all of them."""
    size = re.search(r"pm[ _]?(\d+)(?:[._,](\d)(?!\d))?", labels.normalise(label))
    return float(f"{size[1]}.{size[2] or 0}") if size else np.inf


# For each column: what its heading may say, and the scale and offset to labkit's unit.
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "air_temperature_c": {r"\bf\b": (5 / 9, -160 / 9), r"\bk\b": (1, -273.15)},
    "wind_m_s": {r"km.?h|kph": (1 / 3.6, 0), r"mph": (0.44704, 0), r"knot|\bkt": (0.51444, 0)},
    "humidity_pct": {},
    "rain": {r"inch|\bin\b(?! ?mm)": (25.4, 0), r"\bcm\b": (10, 0)},
}


def _converted(sheet: Sheet, at: int, meaning: str) -> FloatArray:
    heading = labels.normalise(sheet.header[at]).replace("_", " ")
    scale, offset = next(
        (how for unit, how in _CONVERSIONS[meaning].items() if re.search(unit, heading)), (1, 0)
    )
    return sheet.numbers(at) * scale + offset


def _since_the_row_before(rain_mm: pd.Series, heading: str, sheet: Sheet) -> pd.Series:
    """Some gauges log a running total."""
    read = rain_mm.dropna()
    never_dry = len(read) >= 5 and read.is_monotonic_increasing and (read > 0).mean() > 0.5
    if not (never_dry or "cum" in heading):
        return rain_mm
    sheet.notes.append(f"{sheet.grid.where}: '{heading}' is read as a running total.")
    rises = read.diff().fillna(0)
    return rises.where(rises >= 0, read).reindex(rain_mm.index)  # A fall is a reset to zero.


def read_weather(sheet: Sheet, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, str | None]:
    """The weather, and the heading of the dust column that was taken: the one that counts the most."""
    columns = {
        "rain_mm" if meaning == "rain" else meaning: _converted(sheet, at, meaning)
        for meaning in _CONVERSIONS
        if (at := sheet.find(meaning)) is not None
    }
    dusts = [at for at, meaning in enumerate(sheet.meanings) if meaning == "dust"]
    dust = max(dusts, key=lambda at: dust_cutoff_um(sheet.header[at]), default=None)
    if dust is not None:
        columns["dust_ug_m3"] = sheet.numbers(dust) * (
            1000 if "mg" in sheet.header[dust].lower() else 1
        )
    if not columns:
        return pd.DataFrame(), None
    weather = pd.DataFrame({"time": times, **columns}).groupby("time", as_index=False).first()
    if (rain := sheet.find("rain")) is not None and len(weather) > 1:
        heading = sheet.header[rain].lower()
        if re.search(r"intens|rate|/\s?h|per.h|mm.h", heading):
            weather["rain_mm"] *= weather["time"].diff().median() / pd.Timedelta(hours=1)
        else:
            weather["rain_mm"] = _since_the_row_before(weather["rain_mm"], heading, sheet)
    return weather, None if dust is None else sheet.header[dust]
