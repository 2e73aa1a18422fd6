"""Post-processing. Each step makes a new spectrum, and writes what it did into `origin.steps`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from labkit.analysis.combining import made_from
from labkit.analysis.correction import correct, with_scale_error
from labkit.analysis.materials import gap_warnings
from labkit.analysis.sample import sigma_of_mean
from labkit.analysis.steps import Step, find_step, remove_step
from labkit.analysis.weighting import (
    BASELINE_ERROR,
    SOLAR_BAND_NM,
    named_weighting,
    weighted_gap_warnings,
)
from labkit.errors import InputError, RangeError, require_number
from labkit.notices import Notice
from labkit.spectrum import (
    Spectrum,
    common_band,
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

# Two scans of one sample agree in R or T to within this.
_DISAGREEMENT = 0.02
# Near-normal accessories work at anything from 0° to about 15°, and read alike.
_LIKE_ANGLES_DEG = 15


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


def _require_one_quantity(spectra: Sequence[Spectrum], verb: str) -> None:
    if len(spectra) < 2 or len({each.quantity for each in spectra}) > 1:
        raise InputError(
            f"To {verb}, give two or more spectra of one quantity. Pick them with path#name."
        )


def average(spectra: Sequence[Spectrum]) -> Spectrum:
    """The mean of repeated `spectra`, on the first one's wavelengths.

    Its sigma is the standard error from their spread, or from their own sigmas if that is more.
    """
    _require_one_quantity(spectra, "average")
    band_nm = common_band(spectra)
    grid_nm = spectra[0].distinct().between(band_nm).wavelength_nm
    table = np.array([each.at(grid_nm) for each in spectra])
    spread = table.std(axis=0, ddof=1)
    sigma = spread / math.sqrt(len(spectra))
    stated = sigma_of_mean(spectra, grid_nm)
    if stated is not None:
        sigma = np.maximum(sigma, stated)

    labels = ", ".join(each.label for each in spectra)
    notes = []
    if np.median(spread) > _DISAGREEMENT:
        text = f"The repeats differ by {np.median(spread):.3f}; are {labels} one sample?"
        notes.append(Notice("averaged-scans-differ", text))
    if any(each.range_nm != band_nm for each in spectra):
        text = f"The average covers only {format_band(band_nm)}, which all the repeats share."
        notes.append(Notice("average-band-cut", text))
    if len({each.geometry for each in spectra}) > 1:
        notes.append(Notice("averaged-geometries-differ", f"The geometries of {labels} differ."))
    return made_from(
        spectra[0],
        f"average of {labels}",
        spectra,
        notes,
        wavelength_nm=grid_nm,
        values=table.mean(axis=0),
        sigma=sigma,
    )


def resample(spectrum: Spectrum, *, step_nm: float) -> Spectrum:
    """`spectrum` at the multiples of `step_nm` inside its band.

    It interpolates linearly, and does not smooth.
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
    measured_nm = spectrum.distinct().wavelength_nm
    notes = gap_warnings(spectrum.label, measured_nm, band_nm)
    if notes and band_nm[0] < SOLAR_BAND_NM[1]:
        # Once filled, a gap cannot be seen by an analysis, so it is judged by sunlight here.
        notes = weighted_gap_warnings(spectrum.label, measured_nm, named_weighting(), band_nm)
    return made_from(
        spectrum,
        f"resampled to {step_nm:g} nm",
        [spectrum],
        notes,
        wavelength_nm=grid_nm,
        values=spectrum.at(grid_nm),
        sigma=spectrum.sigma_at(grid_nm),
    )


def _seam_warnings(short: Spectrum, long: Spectrum) -> list[Notice]:
    short_end_nm, long_start_nm = short.range_nm[1], long.range_nm[0]
    notes = []
    if long_start_nm <= short_end_nm:
        shared_nm = np.linspace(long_start_nm, short_end_nm, 50)
        mismatch = float(np.median(long.at(shared_nm) - short.at(shared_nm)))
        if abs(mismatch) > _DISAGREEMENT:
            text = (
                f"{long.label} and {short.label} differ by {mismatch:+.3f} where they overlap. "
                "Neither is rescaled; check their references."
            )
            notes.append(Notice("join-mismatch", text))
    elif long_start_nm > 1.02 * short_end_nm:
        gap = format_band((short_end_nm, long_start_nm))
        text = f"Nothing was measured over {gap}, between {short.label} and {long.label}."
        notes.append(Notice("join-leaves-gap", text))

    short_deg, long_deg = short.geometry.angle_deg, long.geometry.angle_deg
    if short_deg is None or long_deg is None:
        return notes
    if abs(short_deg - long_deg) > _LIKE_ANGLES_DEG:
        text = (
            f"{long.label} was measured at {long_deg:g}°, "
            f"but is joined to {short.label} and labelled {short_deg:g}°."
        )
        notes.append(Notice("joined-angles-differ", text))
    return notes


def _join_two(short: Spectrum, long: Spectrum) -> Spectrum:
    short_start_nm, short_end_nm = short.range_nm
    long_start_nm, long_end_nm = long.range_nm
    if long_end_nm <= short_end_nm or long_start_nm <= short_start_nm:
        raise InputError(
            f"Neither {short.label} nor {long.label} extends the other. "
            "To merge repeats, use --average."
        )
    seam_nm = (long_start_nm + short_end_nm) / 2
    below = short.wavelength_nm <= seam_nm
    above = long.wavelength_nm > seam_nm
    sigma = None
    if short.sigma is not None and long.sigma is not None:
        sigma = np.append(short.sigma[below], long.sigma[above])
    return made_from(
        short,
        f"joined to {long.label} at {seam_nm:g} nm",
        [short, long],
        _seam_warnings(short, long),
        wavelength_nm=np.append(short.wavelength_nm[below], long.wavelength_nm[above]),
        values=np.append(short.values[below], long.values[above]),
        sigma=sigma,
    )


def join(spectra: Sequence[Spectrum]) -> Spectrum:
    """Joins `spectra` end to end, such as UV-VIS-NIR to FTIR, in the middle of each overlap."""
    _require_one_quantity(spectra, "join")
    joined, *rest = sorted(spectra, key=lambda each: each.range_nm)
    for each in rest:
        joined = _join_two(joined, each)
    return joined
