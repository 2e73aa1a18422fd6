"""What a trace's own numbers say against it: impossible values, and rows out of place."""

from __future__ import annotations

import numpy as np

from labkit.notices import Notice
from labkit.spectrum import FloatArray, format_band, inside

# The solar band and the thermal one. Spectrophotometers run on below 300 nm and up to 3300 nm,
# where they have little light, and that noise hardly enters a weighted figure.
_WEIGHTED_BANDS_NM = ((300.0, 2500.0), (3300.0, 50_000.0))

# A value's excess is how far it lies below 0 or above 1, so a band's mean excess is the least by
# which its values are wrong on average. Noise stays under 0.002, the uncertainty that labkit
# assumes for R and T. Ten times that leaves no figure worth quoting.
_NOISE_MEAN_EXCESS = 0.002
_IMPOSSIBLE_MEAN_EXCESS = 0.02
# A peak that rises over 102 % adds little to the mean, but shows that the whole scale is wrong.
_LARGE_EXCESS = 0.02
_NOISE_SHARE_OF_LARGE = 0.01
# Nor is a lone point at 110 % noise: it is a glitch, and it enters every sum.
_GLITCH_EXCESS = 0.1
_FEWEST_POINTS_FOR_A_SPIKE = 50
_LARGEST_SPIKE = 10.0
# A sample may outdo its reference, as an antireflection coating does its bare substrate.
_LARGEST_RATIO = 2.0

# No sample's R or T changes by so much within this share of the wavelength, and ends on exactly 0.
_DROPOUT, _CLOSE_STEP = 0.25, 0.035
_FEWEST_MEASURED_LEVELS = 10

# Two curves that differ by 0.02 each lie 0.01 from their mean. Repeats of one sample agree better.
_REPEAT_MEAN_DEVIATION = 0.01


def order_notices(where: str, wavelength_nm: FloatArray, values: FloatArray) -> list[Notice]:
    """Notices of rows that are out of order, or that share a wavelength.

    `where` names the trace. The arrays are in the file's own order.
    """
    notices = []
    steps_nm = np.diff(wavelength_nm)
    if (steps_nm > 0).any() and (steps_nm < 0).any():
        text = f"{where}: the wavelengths are not in order, so the rows are sorted."
        notices.append(Notice("wavelengths-sorted", text))

    repeats = int((np.diff(np.sort(wavelength_nm)) == 0).sum())
    if repeats:
        code = "wavelengths-repeated" if _repeats_agree(wavelength_nm, values) else "curves-stacked"
        text = (
            f"{where} repeats {repeats} wavelength(s); "
            "all rows are kept, and analyses average them."
        )
        notices.append(Notice(code, text))
    return notices


def _repeats_agree(wavelength_nm: FloatArray, values: FloatArray) -> bool:
    """Whether averaging the rows of each wavelength leaves the trace much as it is."""
    _, group, count = np.unique(wavelength_nm, return_inverse=True, return_counts=True)
    averaged = np.bincount(group, values) / count
    full_scale = max(1.0, np.abs(values).max())  # Absorbance and raw counts go past 1.
    return bool(np.abs(values - averaged[group]).mean() <= _REPEAT_MEAN_DEVIATION * full_scale)


def dropout_notices(where: str, wavelength_nm: FloatArray, values: FloatArray) -> list[Notice]:
    """A notice if a measured curve drops to exactly 0 from one point to the next.

    Programs pad with 0 where they have no reading. An idealised curve of few levels is left alone.
    """
    is_zero = values == 0
    if not is_zero.any() or len(np.unique(values)) < _FEWEST_MEASURED_LEVELS:
        return []
    is_close = np.abs(np.diff(np.log(wavelength_nm))) < _CLOSE_STEP
    jumps = (is_zero[1:] != is_zero[:-1]) & is_close & (np.abs(np.diff(values)) > _DROPOUT)
    jumps_nm = wavelength_nm[1:][jumps]
    weighted_nm = [nm for band in _WEIGHTED_BANDS_NM for nm in jumps_nm[inside(jumps_nm, band)]]
    if not weighted_nm:
        return []
    text = f"{where} jumps to or from exactly 0 at {min(weighted_nm):g} nm. The zeros are kept."
    return [Notice("values-drop-out", text)]


def range_notices(
    where: str, wavelength_nm: FloatArray, values: FloatArray, *, is_relative: bool
) -> list[Notice]:
    """A notice if R or T, given as fractions, leaves 0 to 1. Its level depends on how far.

    `where` names the trace. One that `is_relative` to a reference may rightly exceed 1.
    """
    is_outside = (values < 0) | (values > 1)
    if not is_outside.any():
        return []
    band_nm = wavelength_nm[is_outside].min(), wavelength_nm[is_outside].max()
    text = (
        f"{where}: {is_outside.sum()} value(s) in {format_band(band_nm)} lie outside 0-100 % "
        f"(the values run from {100 * values.min():.6g} to {100 * values.max():.6g} %). "
        "They are kept; check the baseline."
    )
    code = _range_code(wavelength_nm, values, ceiling=_LARGEST_RATIO if is_relative else 1.0)
    if is_relative and code == "noise-outside-0-100" and values.max() > 1:
        code = "relative-above-100"
    return [Notice(code, text)]


def _range_code(wavelength_nm: FloatArray, values: FloatArray, *, ceiling: float) -> str:
    excess = np.abs(values - np.clip(values, 0, ceiling))
    by_band = [excess[inside(wavelength_nm, band_nm)] for band_nm in _WEIGHTED_BANDS_NM]
    judged = [band for band in by_band if len(band)] or [excess]
    if any(_without_a_spike(band).mean() > _IMPOSSIBLE_MEAN_EXCESS for band in judged):
        return "values-far-outside-0-100"
    # A user can ask for a band beyond the usual ones, so wild values there still count a little.
    if excess.mean() > _IMPOSSIBLE_MEAN_EXCESS or not all(map(_is_noise, judged)):
        return "values-outside-0-100"
    return "noise-outside-0-100"


def _without_a_spike(excess: FloatArray) -> FloatArray:
    """One wild point says nothing of the others. An analysis judges it by its weight."""
    if len(excess) >= _FEWEST_POINTS_FOR_A_SPIKE and excess.max() < _LARGEST_SPIKE:
        return np.delete(excess, excess.argmax())
    return excess


def _is_noise(excess: FloatArray) -> bool:
    return bool(
        excess.mean() <= _NOISE_MEAN_EXCESS
        and np.mean(excess > _LARGE_EXCESS) <= _NOISE_SHARE_OF_LARGE
        and excess.max() <= _GLITCH_EXCESS
    )
