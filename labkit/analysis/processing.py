"""Post-processing. Each step makes a new spectrum, and writes what it did into `origin.steps`."""

from __future__ import annotations

import math

import numpy as np

from labkit.analysis.averaging import average
from labkit.analysis.combining import made_from, weighted_sum
from labkit.analysis.correction import correct, with_scale_error
from labkit.analysis.joining import join
from labkit.analysis.materials import find_gaps
from labkit.analysis.steps import Step, find_step, remove_step
from labkit.analysis.weighting import BASELINE_ERROR
from labkit.errors import InputError, RangeError, require_number
from labkit.notices import Notice
from labkit.spectrum import (
    Spectrum,
    format_band,
    wavelength_grid,
)

__all__ = [
    "Step",
    "average",
    "correct",
    "find_step",
    "join",
    "remove_step",
    "resample",
    "to_transmittance",
    "with_scale_error",
]


def to_transmittance(spectrum: Spectrum) -> Spectrum:
    """T = 10^−A, from a `spectrum` of absorbance A."""
    if spectrum.quantity != "absorbance":
        raise InputError(f"{spectrum.label} is not absorbance. If it is, add --y-unit absorbance.")
    if spectrum.values.min() < -20:
        raise InputError(
            f"{spectrum.label} has an absorbance of {spectrum.values.min():g}. Check the file."
        )
    values = 10**-spectrum.values
    sigma = None if spectrum.sigma is None else math.log(10) * values * spectrum.sigma
    notes = []
    if values.max() > 1:
        code = (
            "absorbance-negative" if values.max() > 1 + BASELINE_ERROR else "absorbance-near-zero"
        )
        text = "has a negative absorbance, so T exceeds 1 there; check the baseline."
        notes.append(Notice(code, f"{spectrum.label} {text}"))
    return made_from(
        spectrum,
        "absorbance to transmittance",
        [spectrum],
        notes,
        values=values,
        sigma=sigma,
        quantity="transmittance",
    )


def resample(spectrum: Spectrum, *, step_nm: float) -> Spectrum:
    """`spectrum` at the multiples of `step_nm` inside its band.

    It interpolates linearly, and does not smooth. That adds no information, so the result
    remembers where the readings were, and analyses judge noise and gaps by those.
    """
    require_number("the resampling step", step_nm, above=0)
    low, high = (each / step_nm for each in spectrum.range_nm)
    band_nm = math.ceil(low - 1e-9) * step_nm, math.floor(high + 1e-9) * step_nm
    if band_nm[0] >= band_nm[1]:
        raise RangeError(
            f"{spectrum.label} covers {format_band(spectrum.range_nm)}, "
            f"too little for steps of {step_nm:g} nm. Use smaller ones."
        )
    grid_nm = wavelength_grid(range_nm=band_nm, step_nm=step_nm)
    readings_nm = spectrum.readings_nm
    notes = []
    for gap_nm in find_gaps(readings_nm, band_nm)[:1]:
        text = (
            f"{spectrum.label} is resampled across {format_band(gap_nm)}, where it has no points."
        )
        notes.append(Notice("resampled-across-gap", text))
    # Points two readings apart share no reading, so they are readings in their own right.
    is_thinned = step_nm >= 2 * np.diff(readings_nm).max()
    columns = weighted_sum(grid_nm, [spectrum], [1.0])
    columns["measured_nm"] = None if is_thinned else readings_nm
    return made_from(spectrum, f"resampled to {step_nm:g} nm", [spectrum], notes, **columns)
