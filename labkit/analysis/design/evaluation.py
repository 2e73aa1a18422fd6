"""What a coating does to sunlight and to a hot receiver's radiation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.analysis.design import checks
from labkit.analysis.design.averaging import (
    for_the_infrared,
    slices_in,
    solar_averager,
    sunlight,
    thermal_averager,
)
from labkit.analysis.design.coatings import mirrors_in
from labkit.analysis.design.conditions import Conditions
from labkit.analysis.model import Model
from labkit.errors import InputError, message_of
from labkit.notices import Judged, Notice, as_notices
from labkit.spectrum import Band, FloatArray, data_frame

if TYPE_CHECKING:
    import pandas as pd

_SHORTEST_NM = 200  # A band may start below this, where neither source has any power.
# Where a stop band is looked for, as multiples of the mirrors' centres. This leaves out the
# second order, at half the centre, and still holds the first at grazing incidence.
_SEARCH_FROM_CENTRES = 0.56
_SEARCH_TO_CENTRES = 3
_SEARCH_POINTS = 5000


def figure_of_merit(solar_transmittance: float, thermal_reflectance: float) -> float:
    """(solar T / (1 − thermal R))^¼, from Rostami (2019). Both arguments are fractions.

    A radiating receiver's stagnation temperature is proportional to it.
    """
    escaping = max(1 - thermal_reflectance, 1e-12)
    return float((max(solar_transmittance, 0) / escaping) ** 0.25)


@dataclass(frozen=True, kw_only=True)
class Evaluation(Judged):
    """A coating's figures. T, R, absorptance and coverage are fractions.

    The solar figures are weighted by `spectrum` over `range_nm`, and the thermal ones by the
    receiver's radiation over `thermal_range_nm`. A coverage is the share of the source's power
    that its band holds.

    The stop band (`peak_reflectance`, `peak_nm`, `fwhm_nm`) is seen at the sunlight's angle and
    polarisation. Its width is None if it runs off the ends of the search.
    """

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
    warnings: tuple[Notice, ...]

    def spectra(self, points: int = 3000) -> dict[str, FloatArray]:
        """R, T and absorptance at `points` wavelengths across both bands, at the sunlight's angle.

        They are NaN where the materials are not known.
        """
        low_nm = max(min(self.range_nm[0], self.thermal_range_nm[0]), _SHORTEST_NM)
        high_nm = max(self.range_nm[1], self.thermal_range_nm[1], 2 * low_nm)
        grid_nm = np.geomspace(low_nm, high_nm, points)
        found = np.full((2, points), np.nan)
        infrared = for_the_infrared(self.model, self.thermal_range_nm, [])
        # The model itself comes last, so that it prevails wherever it is known.
        for model in (infrared, self.model):
            known = (grid_nm >= model.range_nm[0]) & (grid_nm <= model.range_nm[1])
            if known.any():
                found[:, known] = sunlight(self.conditions).spectra(model, grid_nm[known])
        return {
            "wavelength_nm": grid_nm,
            "reflectance": found[0],
            "transmittance": found[1],
            "absorptance": 1 - found.sum(axis=0),
        }

    def to_dict(self) -> dict[str, Any]:
        """The figures, the conditions and the coating's size, as `--json` gives them."""
        left_out = ("model", "conditions", "warnings")
        figures = {key: value for key, value in vars(self).items() if key not in left_out}
        return {
            **figures,
            "receiver_k": self.conditions.receiver_k,
            "thermal": self.conditions.thermal,
            "step_nm": self.conditions.step_nm,
            "angle_deg": self.conditions.angle_deg,
            "polarisation": self.conditions.polarisation,
            "slices": slices_in(self.model),
            "thickness_nm": sum(part.total_thickness_nm for part in self.model.parts),
        }

    def to_frame(self) -> pd.DataFrame:
        """The same as one row."""
        return data_frame([self.to_dict()])


@dataclass(frozen=True)
class _StopBand:
    peak_reflectance: float
    peak_nm: float
    fwhm_nm: float | None


def _width_at_half_nm(grid_nm: FloatArray, reflectance: FloatArray, peak: int) -> float | None:
    half = reflectance[peak] / 2
    below_half = np.flatnonzero(reflectance < half)
    before = below_half[below_half < peak]
    after = below_half[below_half > peak]
    if not len(before) or not len(after):
        return None

    def crossing_nm(outside: int, inside: int) -> float:
        return float(np.interp(half, reflectance[[outside, inside]], grid_nm[[outside, inside]]))

    return crossing_nm(after[0], after[0] - 1) - crossing_nm(before[-1], before[-1] + 1)


def _stop_band(model: Model, conditions: Conditions, thermal_nm: Band) -> _StopBand:
    centres_nm = [mirror.center_nm for mirror in mirrors_in(model.parts)]
    if centres_nm:
        low_nm = _SEARCH_FROM_CENTRES * min(centres_nm)
        high_nm = _SEARCH_TO_CENTRES * max(centres_nm)
    else:
        low_nm = max(thermal_nm[0], _SHORTEST_NM)
        high_nm = max(thermal_nm[1], 2 * _SHORTEST_NM)
    known_nm = model.range_nm
    grid_nm = np.geomspace(max(low_nm, known_nm[0]), min(high_nm, known_nm[1]), _SEARCH_POINTS)
    reflectance, _ = sunlight(conditions).spectra(model, grid_nm)
    peak = int(reflectance.argmax())
    return _StopBand(
        peak_reflectance=float(reflectance[peak]),
        peak_nm=float(grid_nm[peak]),
        fwhm_nm=_width_at_half_nm(grid_nm, reflectance, peak),
    )


def _absorptance(reflectance: float, transmittance: float) -> float:
    """Rounded, so that a lossless stack absorbs exactly nothing."""
    return max(0.0, round(1 - reflectance - transmittance, 12))


def evaluate(model: Model, conditions: Conditions | None = None) -> Evaluation:
    """Solar T, thermal R, the stop band and the figure of merit of a coating.

    Parameters
    ----------
    model : Model
        The coating on its substrate. Its front faces the receiver.
    conditions : Conditions, optional
        The sunlight and the receiver. By default, G173 direct and 500 K.
    """
    conditions = conditions or Conditions()
    warnings: list[Notice] = []
    solar = solar_averager(model, conditions, warnings)
    infrared = for_the_infrared(model, conditions.thermal_band_nm, warnings)
    thermal = thermal_averager(infrared, conditions, warnings)
    solar_r, solar_t = solar.converged(model, warnings).tolist()
    try:
        thermal_r, thermal_t = thermal.converged(infrared, warnings).tolist()
    except InputError as error:
        # A material does not know which band it was asked about, and names the solar one's flag.
        advice = message_of(error).replace("--range-nm", "--thermal-range-nm")
        raise type(error)(advice) from error
    thermal_absorptance = _absorptance(thermal_r, thermal_t)
    stop_band = _stop_band(infrared, conditions, thermal.band_nm)

    warnings += checks.absorption_notices(thermal_absorptance)
    warnings += checks.swap_notices(model)
    warnings += checks.index_notices(model)
    warnings += checks.direction_notices(conditions)
    warnings += checks.step_notices(conditions)
    warnings += checks.substrate_notices(model)
    return Evaluation(
        model=model,
        conditions=conditions,
        solar_transmittance=solar_t,
        solar_reflectance=solar_r,
        solar_absorptance=_absorptance(solar_r, solar_t),
        spectrum=solar.source.name,
        range_nm=solar.band_nm,
        solar_coverage=solar.coverage,
        thermal_reflectance=thermal_r,
        thermal_transmittance=thermal_t,
        thermal_absorptance=thermal_absorptance,
        thermal_range_nm=thermal.band_nm,
        thermal_coverage=thermal.coverage,
        figure_of_merit=figure_of_merit(solar_t, thermal_r),
        peak_reflectance=stop_band.peak_reflectance,
        peak_nm=stop_band.peak_nm,
        fwhm_nm=stop_band.fwhm_nm,
        warnings=as_notices(warnings),
    )
