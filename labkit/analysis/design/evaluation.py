"""What a coating does to sunlight and to a hot receiver's radiation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design.coatings import QuarterWaveMirror
from labkit.analysis.design.conditions import (
    Conditions,
    for_the_infrared,
    solar_averager,
    sunlight,
    thermal_averager,
)
from labkit.analysis.materials import Constant
from labkit.analysis.model import Model
from labkit.spectrum import Band, FloatArray, data_frame

if TYPE_CHECKING:
    import pandas as pd


def figure_of_merit(solar_transmittance: float, thermal_reflectance: float) -> float:
    """Rostami's, to which a radiating receiver's stagnation temperature is proportional."""
    return float((max(solar_transmittance, 0) / max(1 - thermal_reflectance, 1e-12)) ** 0.25)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Fractions. The stop band is seen at the sunlight's angle and polarisation; a width of None runs off its ends."""

    model: Model
    conditions: Conditions
    solar_transmittance: float
    solar_reflectance: float
    solar_absorptance: float
    spectrum: str
    range_nm: Band
    solar_coverage: float
    thermal_reflectance: float
    thermal_transmittance: float
    thermal_absorptance: float
    thermal_range_nm: Band
    thermal_coverage: float
    figure_of_merit: float
    peak_reflectance: float
    peak_nm: float
    fwhm_nm: float | None
    warnings: tuple[str, ...]

    def spectra(self, points: int = 3000) -> dict[str, FloatArray]:
        """R, T and absorptance across both bands, at the sunlight's angle."""
        low_nm, high_nm = (
            max(min(self.range_nm[0], self.thermal_range_nm[0]), 200),
            max(self.range_nm[1], self.thermal_range_nm[1]),
        )
        grid_nm = np.geomspace(low_nm, max(high_nm, 2 * low_nm), points)
        found = np.full((2, points), np.nan)
        for model in (for_the_infrared(self.model, self.thermal_range_nm, []), self.model):
            if (known := (grid_nm >= model.range_nm[0]) & (grid_nm <= model.range_nm[1])).any():
                found[:, known] = sunlight(self.conditions).spectra(model, grid_nm[known])
        return {
            "wavelength_nm": grid_nm,
            "reflectance": found[0],
            "transmittance": found[1],
            "absorptance": 1 - found.sum(axis=0),
        }

    def to_dict(self) -> dict[str, Any]:
        how = {
            key: getattr(self.conditions, key)
            for key in ("receiver_k", "thermal", "step_nm", "angle_deg", "polarisation")
        }
        size = {
            "slices": sum(part.slice_count for part in self.model.parts),
            "thickness_nm": sum(p.total_thickness_nm for p in self.model.parts),
        }
        return (
            {
                key: value
                for key, value in vars(self).items()
                if key not in ("model", "conditions", "warnings")
            }
            | how
            | size
        )

    def to_frame(self) -> pd.DataFrame:
        return data_frame([self.to_dict()])


def _stop_band(
    model: Model, conditions: Conditions, thermal_nm: Band
) -> tuple[float, float, float | None]:
    """The highest reflectance, where it is, and the width at half of it."""
    centres_nm = [part.center_nm for part in model.parts if isinstance(part, QuarterWaveMirror)]
    # This leaves out the second order, at half the centre, and still holds the first at grazing incidence.
    low_nm, high_nm = (
        (0.56 * min(centres_nm), 3 * max(centres_nm))
        if centres_nm
        else (max(thermal_nm[0], 200), max(thermal_nm[1], 400))
    )
    grid_nm = np.geomspace(max(low_nm, model.range_nm[0]), min(high_nm, model.range_nm[1]), 5000)
    reflectance = sunlight(conditions).spectra(model, grid_nm)[0]
    top = int(reflectance.argmax())
    half = reflectance[top] / 2
    below = np.flatnonzero(reflectance < half)
    before, after = below[below < top][-1:], below[below > top][:1]
    width_nm = None
    if len(before) and len(after):
        edges_nm = [
            np.interp(half, reflectance[[out, out + way]], grid_nm[[out, out + way]])
            for out, way in ((before[0], 1), (after[0], -1))
        ]
        width_nm = float(edges_nm[1] - edges_nm[0])
    return float(reflectance[top]), float(grid_nm[top]), width_nm


def _flattery(model: Model, conditions: Conditions, thermal_absorptance: float) -> list[str]:
    notes = []
    if thermal_absorptance < 1e-9:
        notes.append(
            "No layer absorbs in the infrared here, though real oxides and glass do. Try real materials, "
            "and a --thickness-mm."
        )
    elif thermal_absorptance > 0.05:
        notes.append(
            f"The cover absorbs {thermal_absorptance:.0%} of the thermal radiation. "
            "That counts as lost, though a hot cover sends some back."
        )
    mirrors = [part for part in model.parts if isinstance(part, QuarterWaveMirror)]
    if any(
        each.high.index(each.center_nm).real < each.low.index(each.center_nm).real
        for each in mirrors
    ):
        notes.append("The high material's index is below the low one's. Are they swapped?")
    if any(isinstance(each, Constant) and each.n < 1 and not each.k for each in model.materials()):
        notes.append("No transparent material has an index below 1. Check the indices.")
    if conditions.thermal != "hemispherical":
        notes.append("Thermal figures are for one direction; a receiver emits in all of them.")
    if conditions.step_nm is not None:
        notes.append(
            f"A fixed step of {conditions.step_nm:g} nm may miss fringes; leave out --step-nm for a converged grid."
        )
    if model.substrate.semi_infinite:
        notes.append(
            "The substrate is semi-infinite, so T is what enters it, and leaves out its back face "
            "(about 4 % for bare glass); see --thickness-mm."
        )
    return notes


def evaluate(model: Model, conditions: Conditions | None = None) -> Evaluation:
    conditions, warnings = conditions or Conditions(), list[str]()
    solar = solar_averager(model, conditions, warnings)
    infrared = for_the_infrared(model, conditions.thermal_band_nm, warnings)
    thermal = thermal_averager(infrared, conditions, warnings)
    solar_r, solar_t = solar.converged(model, warnings).tolist()
    thermal_r, thermal_t = thermal.converged(infrared, warnings).tolist()
    peak, peak_nm, fwhm_nm = _stop_band(infrared, conditions, thermal.band_nm)
    solar_a, thermal_a = (
        max(0.0, round(1 - r - t, 12)) for r, t in ((solar_r, solar_t), (thermal_r, thermal_t))
    )
    return Evaluation(
        model=model,
        conditions=conditions,
        solar_transmittance=solar_t,
        solar_reflectance=solar_r,
        solar_absorptance=solar_a,
        spectrum=solar.source.name,
        range_nm=solar.band_nm,
        solar_coverage=solar.coverage,
        thermal_reflectance=thermal_r,
        thermal_transmittance=thermal_t,
        thermal_absorptance=thermal_a,
        thermal_range_nm=thermal.band_nm,
        thermal_coverage=thermal.coverage,
        figure_of_merit=figure_of_merit(solar_t, thermal_r),
        peak_reflectance=peak,
        peak_nm=peak_nm,
        fwhm_nm=fwhm_nm,
        warnings=tuple(dict.fromkeys(warnings + _flattery(model, conditions, thermal_a))),
    )
