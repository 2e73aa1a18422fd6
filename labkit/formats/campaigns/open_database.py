"""What the workbooks of the open mirror-soiling database hold beyond their readings.

The database is that of Picotti et al., Solar Energy 263 (2023) 111945.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import TILT_COLUMNS, Mirror, Settings, listed, typed_frame
from labkit.formats.campaigns.log_table import LogTable
from labkit.formats.campaigns.weather import dust_cutoff_um
from labkit.formats.campaigns.wide import wide_values
from labkit.formats.files import SourceFile, read_file
from labkit.formats.folders import matching
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.xlsx_grids import workbook_grids
from labkit.notices import Notice

READINGS_SHEET = "reflectance_average"
CREDIT = (
    "Format of the open mirror-soiling database: Picotti, Cholette, Anderson, Steinberg and "
    "Manzolini, Solar Energy 263 (2023) 111945."
)
_USUAL_REPEATS = 9  # As HelioSoil assumes.

_Parameters = dict[str, list[float]]


def _wide(grid: Grid | None, day_first: bool | None, notes: list[Notice]) -> pd.DataFrame | None:
    """A sheet with a column for each mirror. Whatever its values are, they go in 'reflectance'."""
    table = LogTable.of(grid, notes) if grid else None
    if table is None:
        return None
    return wide_values(table, table.take_times(day_first))


def with_sigmas(
    readings: pd.DataFrame, grids: Mapping[str, Grid], day_first: bool | None, notes: list[Notice]
) -> pd.DataFrame:
    """The readings with their standard deviations. `grids` are the sheets, by lower-case name.

    They are joined by name and time, since the sheets order their columns differently.
    """
    sigmas = _wide(grids.get("reflectance_sigma"), day_first, notes)
    if sigmas is None:
        return readings
    sigmas = (
        sigmas.drop(columns="sigma")
        .rename(columns={"reflectance": "sigma"})
        .drop_duplicates(["time", "mirror"])
    )
    joined = readings.drop(columns="sigma").merge(sigmas, on=["time", "mirror"], how="left")
    lacking = joined["mirror"][joined["reflectance"].notna() & joined["sigma"].isna()]
    if len(lacking):
        text = f"Reflectance_Sigma lacks values for {listed(lacking)}."
        notes.append(Notice("log-sigma-missing", text))
    return joined


def with_tilts(
    mirrors: dict[str, Mirror],
    grids: Mapping[str, Grid],
    day_first: bool | None,
    notes: list[Notice],
) -> tuple[dict[str, Mirror], pd.DataFrame]:
    """The mirrors with their facings and tilts, and the Tilts sheet's rows of any that move."""
    rows = _wide(grids.get("tilts"), day_first, notes)
    tilts_deg = {}
    records = typed_frame(None, TILT_COLUMNS)
    if rows is not None:
        stated = rows.dropna(subset="reflectance")
        tilts_deg = stated.groupby("mirror")["reflectance"].unique().to_dict()
        records = typed_frame(stated.rename(columns={"reflectance": "tilt_deg"}), TILT_COLUMNS)
    absent = [name for name in mirrors if name not in tilts_deg]
    unread = [name for name in tilts_deg if name not in mirrors]
    moving = [name for name, tilts in tilts_deg.items() if len(tilts) > 1]
    if absent:
        text = f"{listed(absent)} is missing from the Tilts sheet, so it has no tilt."
        notes.append(Notice("log-no-single-tilt", text))
    if unread:
        text = f"The Tilts sheet lists {listed(unread)}, which has no readings."
        notes.append(Notice("log-tilt-without-readings", text))
    found = {}
    for name, mirror in mirrors.items():
        facing = re.match(r"O([NESW]{1,2})_", name)
        is_fixed = name in tilts_deg and name not in moving
        tilt_deg = float(tilts_deg[name][0]) if is_fixed else None
        found[name] = replace(mirror, tilt_deg=tilt_deg, facing=facing[1] if facing else None)
    return found, records[records["mirror"].isin(moving)]


def _parameters(grid: Grid | None) -> _Parameters:
    """Rows of name and value; a list is parted by semicolons."""
    if not grid:
        return {}
    found = {}
    for row in grid.rows:
        if len(row) < 2:
            continue
        values = [value.strip() for value in row[1].split(";")]
        if all(map(is_number, values)):
            found[row[0].lower()] = list(map(to_number, values))
    return found


def _first(parameters: _Parameters, name: str) -> float | None:
    return parameters[name][0] if name in parameters else None


def _mass_concentration_ug_m3(dust: _Parameters, cutoff_um: float) -> float | None:
    """The mass in the log-normal modes of the Dust sheet, up to the sensor's largest particle.

    The sheet gives the range of diameters `d` in µm and the density `rho` in kg/m³. Each mode has
    a number `nd` per cm³, a median diameter `mu` in µm and a geometric deviation `sigma`.
    """
    if not {"d", "nd", "mu", "sigma", "rho"} <= dust.keys():
        return None
    if min(dust["sigma"]) <= 1 or min(dust["mu"] + dust["d"]) <= 0:
        return None
    log_limits = np.log([dust["d"][0], min(dust["d"][1], cutoff_um)])
    total = 0.0
    for number, median_um, spread in zip(dust["nd"], dust["mu"], dust["sigma"], strict=False):
        # A log-normal's third moment is exp(4.5 width²) times the cube of its median. Weighted by
        # volume it is log-normal again, with the logarithm of its median 3 width² higher.
        width = math.log(spread)
        volume_um3_cm3 = number * math.pi / 6 * median_um**3 * math.exp(4.5 * width**2)
        low, high = (log_limits - math.log(median_um) - 3 * width**2) / width
        share_in_range = (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2))) / 2
        total += volume_um3_cm3 * share_in_range * dust["rho"][0] / 1000
    return total or None


def site_of(source: SourceFile) -> str | None:
    """The site in a workbook's name, such as qut in qut_20170807_20170811.xlsx."""
    named = re.match(r"(.+?)_\d{8}", Path(source.path).name)
    return named[1] if named else None


def _site_parameters(source: SourceFile, notes: list[Notice]) -> _Parameters:
    # Only the start of the site's name is matched: one workbook misspells it.
    site = (site_of(source) or "").lower()[:8]
    beside = [
        path
        for path in matching(Path(source.path).parent, "*parameters.xlsx")
        if site and path.name.lower().startswith(site)
    ]
    if len(beside) != 1:
        return {}
    text = f"The nominal reflectance, and any instrument geometry, are from {beside[0].name}."
    notes.append(Notice("log-site-parameters", text))
    sheets = workbook_grids(read_file(beside[0]))
    return _parameters(next(iter(sheets.values()), None))


def _peak_wavelength_nm(grid: Grid | None) -> float | None:
    intensities = _parameters(grid)
    peak = max(filter(is_number, intensities), key=lambda name: intensities[name], default=None)
    return to_number(peak) if peak else None


def read_settings(
    source: SourceFile, grids: Mapping[str, Grid], dust_kind: str | None, notes: list[Notice]
) -> Settings:
    """What the workbook's sheets, and the site's parameters beside it, say of the instruments.

    `dust_kind` is the heading of the dust column, such as PM10.
    """
    dust = _parameters(grids.get("dust"))
    site = _site_parameters(source, notes)
    acceptance_rad = _first(site, "reflectometer_acceptance")
    text = (
        f"Each sigma is taken to come from {_USUAL_REPEATS} repeats "
        "unless --repeats says otherwise."
    )
    notes.append(Notice("log-repeats-assumed", text))
    return Settings(
        clean_reflectance=_first(site, "nominal_reflectance"),
        incidence_deg=_first(site, "reflectometer_incidence"),
        acceptance_mrad=None if acceptance_rad is None else 1000 * acceptance_rad,
        wavelength_nm=_peak_wavelength_nm(grids.get("source_intensity")),
        repeats=_USUAL_REPEATS,
        dust_kind=dust_kind,
        dust_factor=_first(dust, "k_factor"),
        dust_reference_ug_m3=_mass_concentration_ug_m3(dust, dust_cutoff_um(dust_kind or "")),
    )
