"""The weather columns of a campaign's table."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from labkit.formats import labels
from labkit.formats.campaigns.sheet import Sheet


def dust_cutoff_um(label: str) -> float:
    """The largest particle that a dust column counts: PM2.5, PM10, or all of them."""
    size = re.search(r"pm[ _]?(\d+)(?:[._,](\d)(?!\d))?", labels.normalise(label))
    return float(f"{size[1]}.{size[2] or 0}") if size else np.inf


def read_weather(sheet: Sheet, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, str | None]:
    """The weather, and the heading of the dust column that was taken: the one that counts the most."""
    columns = {
        name: sheet.numbers(at)
        for name in ("air_temperature_c", "wind_m_s", "humidity_pct")
        if (at := sheet.find(name)) is not None
    }
    dusts = [at for at, meaning in enumerate(sheet.meanings) if meaning == "dust"]
    dust = max(dusts, key=lambda at: dust_cutoff_um(sheet.header[at]), default=None)
    if dust is not None:
        columns["dust_ug_m3"] = sheet.numbers(dust) * (1000 if "mg" in sheet.header[dust].lower() else 1)
    rain = sheet.find("rain")
    if rain is not None:
        columns["rain_mm"] = sheet.numbers(rain)
    if not columns:
        return pd.DataFrame(), None
    weather = pd.DataFrame({"time": times, **columns}).groupby("time", as_index=False).first()
    if rain is not None and re.search(r"intens|rate|/\s?h|per.h|mm.h", sheet.header[rain].lower()) and len(weather) > 1:
        weather["rain_mm"] *= weather["time"].diff().median() / pd.Timedelta(hours=1)
    return weather, None if dust is None else sheet.header[dust]
