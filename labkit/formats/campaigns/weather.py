"""The weather columns of a campaign's table."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from labkit.formats.campaigns.gauges import rain_since_the_row_before
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.tabular import labels
from labkit.spectrum import FloatArray


def dust_cutoff_um(label: str) -> float:
    """The largest particle that a dust column counts, from its heading: PM2.5, PM10, or all."""
    size = re.search(r"pm[ _]?(\d+)(?:[._,](\d)(?!\d))?", labels.normalise(label))
    return float(f"{size[1]}.{size[2] or 0}") if size else np.inf


# For each column: what its heading may say, and the scale and offset to labkit's unit.
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "air_temperature_c": {r"\bf\b": (5 / 9, -160 / 9), r"\bk\b": (1, -273.15)},
    "wind_m_s": {r"km.?h|kph": (1 / 3.6, 0), r"mph": (0.44704, 0), r"knot|\bkt": (0.51444, 0)},
    "humidity_pct": {},
    "rain": {r"inch|\bin\b(?! ?mm)": (25.4, 0), r"\bcm\b": (10, 0)},
}


def _converted(table: LogTable, at: int, meaning: str) -> FloatArray:
    heading = labels.normalise(table.header[at]).replace("_", " ")
    values = table.numbers(at)
    for unit, (scale, offset) in _CONVERSIONS[meaning].items():
        if re.search(unit, heading):
            return values * scale + offset
    return values


def read_weather(table: LogTable, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, str | None]:
    """The weather at the rows' `times` in a campaign's units, and the dust column's heading.

    Of several dust columns, the one that counts the largest particles is taken.
    """
    columns = {}
    for meaning in _CONVERSIONS:
        at = table.find(meaning)
        if at is not None:
            columns["rain_mm" if meaning == "rain" else meaning] = _converted(table, at, meaning)
    dusts = [at for at, meaning in enumerate(table.meanings) if meaning == "dust"]
    dust_kind = None
    if dusts:
        dust = max(dusts, key=lambda at: dust_cutoff_um(table.header[at]))
        dust_kind = table.header[dust]
        to_ug = 1000 if "mg" in dust_kind.lower() else 1
        columns["dust_ug_m3"] = table.numbers(dust) * to_ug
    if not columns:
        return pd.DataFrame(), None
    weather = pd.DataFrame({"time": times, **columns}).groupby("time", as_index=False).first()
    rain = table.find("rain")
    if rain is not None and len(weather) > 1:
        logged = weather.set_index("time")["rain_mm"]
        amounts = rain_since_the_row_before(logged, table.header[rain].lower(), table)
        weather["rain_mm"] = amounts.to_numpy()
    return weather, dust_kind
