"""What the workbooks of the open mirror-soiling database hold beyond their readings (Picotti et al. 2023)."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Mirror, Settings, listed
from labkit.formats.campaigns.log_table import Sheet
from labkit.formats.campaigns.typed import wide_readings
from labkit.formats.campaigns.weather import dust_cutoff_um
from labkit.formats.files import SourceFile, read_file
from labkit.formats.folders import matching
from labkit.formats.tabular.cells import is_number, to_number
from labkit.formats.tabular.grid import Grid
from labkit.formats.tabular.xlsx_grids import workbook_grids

READINGS_SHEET = "reflectance_average"
CREDIT = (
    "Format of the open mirror-soiling database: Picotti, Cholette, Anderson, Steinberg and Manzolini, "
    "Solar Energy 263 (2023) 111945."
)
_USUAL_REPEATS = 9


def _wide(grid: Grid | None, day_first: bool | None, notes: list[str]) -> pd.DataFrame | None:
    sheet = grid and Sheet.of(grid, notes)
    return wide_readings(sheet, sheet.take_times(day_first), {}, [])[0] if sheet else None


def with_sigmas(
    readings: pd.DataFrame, grids: Mapping[str, Grid], day_first: bool | None, notes: list[str]
) -> pd.DataFrame:
    """Joined by name and time, since the sheets order their columns differently. They are standard deviations."""
    sigmas = _wide(grids.get("reflectance_sigma"), day_first, notes)
    if sigmas is None:
        return readings
    sigmas = (
        sigmas.drop(columns="sigma")
        .rename(columns={"reflectance": "sigma"})
        .drop_duplicates(["time", "mirror"])
    )
    joined = readings.drop(columns="sigma").merge(sigmas, on=["time", "mirror"], how="left")
    if len(lacking := joined["mirror"][joined["reflectance"].notna() & joined["sigma"].isna()]):
        notes.append(f"Reflectance_Sigma lacks values for {listed(lacking)}.")
    return joined


def with_tilts(
    mirrors: dict[str, Mirror], grids: Mapping[str, Grid], day_first: bool | None, notes: list[str]
) -> dict[str, Mirror]:
    rows = _wide(grids.get("tilts"), day_first, notes)
    tilts = (
        {}
        if rows is None
        else rows.dropna(subset="reflectance").groupby("mirror")["reflectance"].unique().to_dict()
    )
    if absent := [name for name in mirrors if name not in tilts]:
        notes.append(f"{listed(absent)} is missing from the Tilts sheet, so it has no tilt.")
    if unread := [name for name in tilts if name not in mirrors]:
        notes.append(f"The Tilts sheet lists {listed(unread)}, which has no readings.")
    if moving := [name for name, each in tilts.items() if len(each) > 1]:
        notes.append(f"The tilt of {listed(moving)} changes during the campaign, so none is used.")
    found = {}
    for name, mirror in mirrors.items():
        facing = re.match(r"O([NESW]{1,2})_", name)
        tilt_deg = float(tilts[name][0]) if name in tilts and name not in moving else None
        found[name] = replace(mirror, tilt_deg=tilt_deg, facing=facing[1] if facing else None)
    return found


def _parameters(grid: Grid | None) -> dict[str, list[float]]:
    """Rows of name and value; a list is parted by semicolons."""
    rows = (
        (row[0].lower(), [each.strip() for each in row[1].split(";")])
        for row in (grid.rows if grid else ())
        if len(row) > 1
    )
    return {
        name: list(map(to_number, values)) for name, values in rows if all(map(is_number, values))
    }


def _mass_concentration_ug_m3(dust: dict[str, list[float]], cutoff_um: float) -> float | None:
    """The mass in the log-normal modes of the Dust sheet: numbers per cm³, median diameters in µm."""
    if (
        not {"d", "nd", "mu", "sigma", "rho"} <= dust.keys()
        or min(dust["sigma"]) <= 1
        or min(dust["mu"] + dust["d"]) <= 0
    ):
        return None
    total = 0.0
    for number, median_um, spread in zip(dust["nd"], dust["mu"], dust["sigma"], strict=False):
        width = math.log(spread)
        edges = (
            np.log([dust["d"][0], min(dust["d"][1], cutoff_um)])
            - math.log(median_um)
            - 3 * width**2
        ) / width
        share = (math.erf(edges[1] / math.sqrt(2)) - math.erf(edges[0] / math.sqrt(2))) / 2
        total += (
            number
            * math.pi
            / 6
            * median_um**3
            * math.exp(4.5 * width**2)
            * share
            * dust["rho"][0]
            / 1000
        )
    return total or None


def site_of(source: SourceFile) -> str | None:
    named = re.match(r"(.+?)_\d{8}", Path(source.path).name)
    return named[1] if named else None


def _site_parameters(source: SourceFile, notes: list[str]) -> dict[str, list[float]]:
    # Only the start of the site's name is matched: one workbook misspells it.
    site = (site_of(source) or "").lower()[:8]
    beside = [
        each
        for each in matching(Path(source.path).parent, "*parameters.xlsx")
        if site and each.name.lower().startswith(site)
    ]
    if len(beside) != 1:
        return {}
    notes.append(
        f"The nominal reflectance, and any instrument geometry, are from {beside[0].name}."
    )
    return _parameters(next(iter(workbook_grids(read_file(beside[0])).values()), None))


def read_settings(
    source: SourceFile, grids: Mapping[str, Grid], dust_kind: str | None, notes: list[str]
) -> Settings:
    dust, site = _parameters(grids.get("dust")), _site_parameters(source, notes)

    def first(table: dict[str, list[float]], key: str) -> float | None:
        return table[key][0] if key in table else None

    lamp = _parameters(grids.get("source_intensity"))
    peak = max(
        (name for name in lamp if is_number(name)), key=lambda name: lamp[name], default=None
    )
    acceptance_rad = first(site, "reflectometer_acceptance")
    notes.append(
        f"Each sigma is taken to come from {_USUAL_REPEATS} repeats unless --repeats says otherwise."
    )
    return Settings(
        clean_reflectance=first(site, "nominal_reflectance"),
        incidence_deg=first(site, "reflectometer_incidence"),
        acceptance_mrad=acceptance_rad and 1000 * acceptance_rad,
        wavelength_nm=to_number(peak) if peak else None,
        repeats=_USUAL_REPEATS,
        dust_kind=dust_kind,
        dust_factor=first(dust, "k_factor"),
        dust_reference_ug_m3=_mass_concentration_ug_m3(dust, dust_cutoff_um(dust_kind or "")),
    )
