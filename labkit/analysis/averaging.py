"""The mean of repeated scans, and what their spread says of its uncertainty."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labkit.analysis.combining import made_from, weighted_sum, with_shared_variance
from labkit.analysis.materials import find_gaps
from labkit.analysis.uncertainty import pooled
from labkit.errors import InputError
from labkit.notices import Notice
from labkit.shared_error import SharedError
from labkit.spectrum import Band, FloatArray, Spectrum, common_band, format_band, inside

# Two scans of one sample agree in R or T to within this.
DISAGREEMENT = 0.02
# A step this many times those beside it is a hole: two or more readings are missing.
_HOLE_OVER_NEIGHBOURS = 2.5
# The spread of a few repeats is itself noisy, so it is pooled over this many points to be judged.
_POOLED_POINTS = 25
# The repeats differ in level if that is three times what their noise would give.
_LEVEL_OVER_NOISE = 3


def require_one_quantity(spectra: Sequence[Spectrum], verb: str) -> None:
    if len(spectra) < 2 or len({each.quantity for each in spectra}) > 1:
        raise InputError(
            f"To {verb}, give two or more spectra of one quantity. Pick them with path#name."
        )


def _holes(spectrum: Spectrum) -> list[Band]:
    """Where a scan skips readings. A scan that is only coarse has none."""
    readings_nm = spectrum.readings_nm
    steps_nm = np.diff(readings_nm)
    if len(steps_nm) < 2:
        return []
    beside_nm = np.maximum(np.append(steps_nm[1:], 0), np.append(0, steps_nm[:-1]))
    rows = np.flatnonzero(steps_nm > _HOLE_OVER_NEIGHBOURS * beside_nm)
    holes_nm = [(float(readings_nm[row]), float(readings_nm[row + 1])) for row in rows]
    return sorted({*holes_nm, *find_gaps(readings_nm, spectrum.range_nm)})


def _within(grid_nm: FloatArray, holes_nm: Sequence[Band]) -> NDArray[np.bool_]:
    found = np.zeros(len(grid_nm), dtype=bool)
    for start_nm, end_nm in holes_nm:
        found |= (grid_nm > start_nm) & (grid_nm < end_nm)
    return found


def _grid(spectra: Sequence[Spectrum], band_nm: Band) -> FloatArray:
    """The first scan's wavelengths, with its holes filled from the others'."""
    first, *others = spectra
    grid_nm = first.distinct().wavelength_nm
    open_nm = [_holes(first)]
    for other in others:
        offered_nm = other.distinct().wavelength_nm
        is_wanted = np.all([_within(offered_nm, holes_nm) for holes_nm in open_nm], axis=0)
        grid_nm = np.union1d(grid_nm, offered_nm[is_wanted])
        open_nm.append(_holes(other))
    return grid_nm[inside(grid_nm, band_nm)]


def _variance_among(table: FloatArray, measured: NDArray[np.bool_], mean: FloatArray) -> FloatArray:
    """Of one scan, at each wavelength. Where only one was measured, it is that of elsewhere."""
    count = measured.sum(axis=0)
    squares = (np.where(measured, table - mean, 0) ** 2).sum(axis=0)
    variance = squares / np.maximum(count - 1, 1)
    if (count > 1).any():
        variance[count == 1] = variance[count > 1].mean()
    return np.asarray(variance)


def _level_error(
    table: FloatArray, measured: NDArray[np.bool_], mean: FloatArray
) -> list[SharedError]:
    """Drift or remounting scales a whole scan. That averages over the repeats, but not over λ."""
    in_all = measured.all(axis=0)
    shape = mean[in_all]
    if len(shape) < 3 or not shape.any():
        return []
    deviations = table[:, in_all] - shape
    levels = deviations @ shape / (shape @ shape)
    repeats = len(levels)
    noise_variance = ((deviations - np.outer(levels, shape)) ** 2).sum(axis=0) / (repeats - 1)
    from_noise = (shape**2 @ noise_variance) / (shape @ shape) ** 2
    level_variance = levels.var(ddof=1)
    if level_variance <= _LEVEL_OVER_NOISE**2 * from_noise + 1e-24:
        return []
    error = SharedError(
        name="Level of the repeats",
        key=f"repeats {hashlib.sha256(mean.tobytes()).hexdigest()}",
        kind="level",
        wavelength_nm=np.ones(1),
        size=np.sqrt([(level_variance - from_noise) / repeats]),
    )
    return [error]


def _with_spread(
    columns: dict[str, Any], table: FloatArray, measured: NDArray[np.bool_]
) -> dict[str, Any]:
    """The mean's columns, with the noise that the repeats show if it is more than they state."""
    stated = Spectrum(**columns).own_noise
    grid_nm, mean = columns["wavelength_nm"], columns["values"]
    variance = _variance_among(table, measured, mean) / measured.sum(axis=0)
    if stated is not None:
        variance = np.maximum(pooled(variance, _POOLED_POINTS), stated**2)
    sigma = with_shared_variance(np.sqrt(variance), columns["shared_errors"], grid_nm, mean)
    # The level's error is a part of that spread, so it is not added to sigma again.
    errors = (*columns["shared_errors"], *_level_error(table, measured, mean))
    return columns | {"sigma": sigma, "shared_errors": errors}


def _notices(spectra: Sequence[Spectrum], band_nm: Band, spread: float) -> list[Notice]:
    labels = ", ".join(each.label for each in spectra)
    notices = []
    if spread > DISAGREEMENT:
        text = f"The repeats differ by {spread:.3f}; are {labels} one sample?"
        notices.append(Notice("averaged-scans-differ", text))
    if any(each.range_nm != band_nm for each in spectra):
        text = f"The average covers only {format_band(band_nm)}, which all the repeats share."
        notices.append(Notice("average-band-cut", text))
    if len({each.geometry for each in spectra}) > 1:
        notices.append(Notice("averaged-geometries-differ", f"The geometries of {labels} differ."))
    return notices


def average(spectra: Sequence[Spectrum]) -> Spectrum:
    """The mean of repeated `spectra`, on the first one's wavelengths.

    Each repeat counts only where it was measured. The mean's noise is the standard error from their
    spread, or from their own noise if that is more. An error that they share does not shrink.
    """
    require_one_quantity(spectra, "average")
    band_nm = common_band(spectra)
    grid_nm = _grid(spectra, band_nm)
    table = np.array([each.at(grid_nm) for each in spectra])
    measured = np.array([~_within(grid_nm, _holes(each)) for each in spectra])
    measured |= ~measured.any(axis=0)  # Where all have a hole, none is better than another.
    columns = weighted_sum(grid_nm, spectra, list(measured / measured.sum(axis=0)))

    variance = _variance_among(table, measured, columns["values"])
    notices = _notices(spectra, band_nm, float(np.sqrt(np.median(variance))))
    for each, is_measured in zip(spectra, measured, strict=True):
        if not is_measured.all():
            skipped_nm = grid_nm[~is_measured]
            where = format_band((skipped_nm[0], skipped_nm[-1]))
            text = f"{each.label} has a gap within {where}, where only the other repeats count."
            notices.append(Notice("repeat-has-gap", text))
    step = "average of " + ", ".join(each.label for each in spectra)
    return made_from(spectra[0], step, spectra, notices, **_with_spread(columns, table, measured))
