"""How much of a fit's residual is noise, and what the rest says of the model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from labkit.analysis.fitting.problem import Problem
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# What a good spectrophotometer is ordinarily right to, in T and in R. No model need do better.
ORDINARY_ACCURACY = 0.005
_POOR_IN_ACCURACIES = 2
_FEWEST_POINTS = 8
# Noise above this would hide a wrong model.
_NOTABLE_NOISE = 0.015
# The first overtone of C-H stretching, which every interlayer and plastic film has, and its flanks.
_POLYMER_BAND_NM = (1680, 1750)
_POLYMER_FLANKS_NM = ((1560, 1630), (1800, 1880))
_POLYMER_DIP = 0.015


class Misfit(NamedTuple):
    """Each is an unweighted rms over the solar band. `excess` is what noise does not explain."""

    rms: float
    noise: float
    excess: float

    @property
    def is_poor(self) -> bool:
        return self.excess > _POOR_IN_ACCURACIES * ORDINARY_ACCURACY


def _scatter_squares(values: FloatArray) -> FloatArray:
    """From fourth differences, which pass white noise and take out a smooth curve."""
    return np.asarray(np.diff(values, 4) ** 2 / 70)


def _solar_residuals(problem: Problem, values: FloatArray) -> list[tuple[FloatArray, ...]]:
    """For each trace: its wavelengths, its values, and the model minus those."""
    differences = problem.by_trace(problem.residuals(values) / problem.weights)
    return [
        (trace.spectrum.wavelength_nm, trace.spectrum.values, each)
        for trace, each in zip(problem.traces, differences, strict=True)
        if not trace.is_infrared
    ]


def misfit_of(problem: Problem, values: FloatArray) -> Misfit:
    """The noise is from point-to-point scatter.

    Coarse steps through fringes look like noise too. So it is taken from the data or from the
    residuals, whichever is the smoother.
    """
    squares = noise_squares = 0.0
    count = 0
    for _, measured, residuals in _solar_residuals(problem, values):
        squares += float(residuals @ residuals)
        count += len(residuals)
        if len(residuals) >= _FEWEST_POINTS:
            variance = min(_scatter_squares(measured).mean(), _scatter_squares(residuals).mean())
            noise_squares += float(variance) * len(residuals)
    # The noise's own estimate scatters, and only what is beyond that is held against the model.
    by_chance = 3 * noise_squares / math.sqrt(count)
    excess_squares = max(squares - noise_squares - by_chance, 0.0)
    return Misfit(*(math.sqrt(each / count) for each in (squares, noise_squares, excess_squares)))


def _mean_within(wavelength_nm: FloatArray, values: FloatArray, band_nm: tuple[int, int]) -> float:
    inside = (wavelength_nm >= band_nm[0]) & (wavelength_nm <= band_nm[1])
    return float(values[inside].mean()) if inside.any() else math.nan


def _dip(wavelength_nm: FloatArray, values: FloatArray) -> float:
    """How far the polymer band lies below the lower of its flanks. NaN if it was not measured."""
    flanks = [_mean_within(wavelength_nm, values, band_nm) for band_nm in _POLYMER_FLANKS_NM]
    return float(np.min(flanks)) - _mean_within(wavelength_nm, values, _POLYMER_BAND_NM)


def shows_polymer(problem: Problem, values: FloatArray, noise: float) -> bool:
    """Whether the data dip at the polymer band where the model does not, as a fringe would."""
    least = max(_POLYMER_DIP, 3 * noise)
    return any(
        _dip(wavelength_nm, -residuals) > least and _dip(wavelength_nm, measured) > least / 2
        for wavelength_nm, measured, residuals in _solar_residuals(problem, values)
    )


def misfit_warnings(misfit: Misfit) -> list[Notice]:
    scale = (
        f"rms {misfit.rms:.3f}, where the noise is {misfit.noise:.4f} "
        f"and a spectrophotometer is good to {ORDINARY_ACCURACY:g}"
    )
    if misfit.is_poor:
        text = (
            f"The fit is poor ({scale}), so its parameters may mean nothing. "
            "Check the model, the coated side and the band."
        )
        return [Notice("poor-fit", text)]
    if misfit.excess > ORDINARY_ACCURACY:
        text = f"The fit is rough ({scale}), so its parameters are only approximate."
        return [Notice("rough-fit", text)]
    if misfit.noise > _NOTABLE_NOISE:
        text = f"The data's noise is {misfit.noise:.3f}, which could hide a wrong model."
        return [Notice("fit-of-noisy-data", text)]
    return []
