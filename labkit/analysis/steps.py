"""Finding and removing the step in a spectrum where the instrument changed its detector."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from labkit.analysis.combining import made_from
from labkit.errors import InputError, in_python
from labkit.notices import Notice
from labkit.spectrum import FloatArray, Spectrum

# Where spectrophotometers change from the photomultiplier to an infrared detector.
CHANGE_BAND_NM = (700.0, 1100.0)
_POINTS_EACH_SIDE_OF_STEP = 10
# In standard errors. A search of the whole band needs stronger evidence than a look at one place.
_SURE_STEP = 8.0
_LIKELY_STEP = 3.0
# A detector change moves R or T by less than this share of it, and absorbance by less than this.
LARGEST_STEP_SHARE = 0.25
_LARGEST_STEP_ABSORBANCE = 0.125
# Points on each side of a jump, and the standard errors that noise alone all but never reaches.
_SURE_WITH_POINTS = {4: 14.0, 12: 6.5, 40: 6.0}
_MOST_POINTS_ON_A_LINE = 12
# A bend looks like a jump only from afar.
_LEAST_SHARE_SEEN_CLOSER = 0.6
_MOST_ABRUPT_STEPS = 3
# Across a wider share of the wavelength, a jump cannot be told from a slope.
_WIDEST_ABRUPT_SHARE = 0.15


@dataclass(frozen=True)
class Step:
    """A jump at a detector change.

    At `wavelength_nm` the values jump by `size` from `level`, both in the spectrum's own unit.
    `significance` is the size in standard errors.
    """

    wavelength_nm: float
    size: float
    level: float
    significance: float


def _step_after(wavelength_nm: FloatArray, values: FloatArray, last: int) -> Step:
    """A cubic with a jump after the row `last`, through the points on both sides."""
    first_beyond = last + 1
    window = slice(
        max(first_beyond - _POINTS_EACH_SIDE_OF_STEP, 0), first_beyond + _POINTS_EACH_SIDE_OF_STEP
    )
    middle_nm = float(wavelength_nm[last] + wavelength_nm[first_beyond]) / 2
    offset = (wavelength_nm[window] - middle_nm) / np.ptp(wavelength_nm[window])
    design = np.column_stack([offset > 0, np.vander(offset, 4, increasing=True)])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ values[window]
    size, level = coefficients[:2]
    residuals = values[window] - design @ coefficients
    noise = np.sqrt(np.sum(residuals**2) / (len(offset) - len(coefficients)))
    standard_error = max(noise, 1e-6) * np.linalg.norm(inverse[0])
    return Step(middle_nm, float(size), float(level), float(abs(size) / standard_error))


def find_step(spectrum: Spectrum, *, near_nm: float | None = None) -> Step | None:
    """The jump in `spectrum` at a detector change, or None if none stands out from the noise.

    It looks at `near_nm`, or else where the file says, or else anywhere in 700-1100 nm.
    """
    rows = spectrum.distinct()
    grid_nm = rows.wavelength_nm
    if near_nm is not None:
        spectrum.require_range((near_nm, near_nm))
    else:
        stated_nm = spectrum.origin.metadata.get("detector_change_nm", ())
        near_nm = min((each for each in stated_nm if grid_nm[0] < each < grid_nm[-1]), default=None)

    # Rows that a step could follow, with five points on each side.
    candidates = np.arange(4, len(grid_nm) - 5)
    if near_nm is None:
        low_nm, high_nm = CHANGE_BAND_NM
        is_plausible = (grid_nm[candidates] >= low_nm) & (grid_nm[candidates] <= high_nm)
        needed = _SURE_STEP
    else:
        is_plausible = np.abs(candidates + 1 - np.searchsorted(grid_nm, near_nm)) <= 1
        needed = _LIKELY_STEP
    steps = [_step_after(grid_nm, rows.values, int(row)) for row in candidates[is_plausible]]
    best = max(steps, key=lambda step: step.significance, default=None)
    if best is not None and best.significance > needed:
        return best
    return None


def _jumps(
    values: FloatArray, count: int, least_noise: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """After each row, the gap between curves through `count` points each side.

    They come with their standard errors, and with the slope there, as a change in one row. A gap
    that a corner between two rows could leave counts as none.
    """
    offset = np.arange(2 * count) - count + 0.5
    is_beyond = offset > 0
    columns = [is_beyond, offset, np.abs(offset), np.ones(2 * count)]
    if count > _MOST_POINTS_ON_A_LINE:
        columns += [offset**2, offset**3]
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design)
    windows = sliding_window_view(values, 2 * count)
    coefficients = windows @ inverse.T
    residuals = windows - coefficients @ design.T
    noise = np.sqrt(np.sum(residuals**2, axis=1) / (2 * count - len(columns)))
    standard_error = np.maximum(noise, least_noise) * np.linalg.norm(inverse[0])
    is_corner = np.abs(coefficients[:, 0]) < 4 * np.abs(coefficients[:, 2])
    standard_error[is_corner] = np.inf
    ends = count - 1
    size, slope = np.pad(coefficients[:, 0], ends), np.pad(coefficients[:, 1], ends)
    return size, np.pad(standard_error, ends, constant_values=1), slope


def abrupt_steps(
    wavelength_nm: FloatArray, values: FloatArray, *, least_noise: float
) -> list[tuple[int, float]]:
    """Each row after which the values jump and stay, with the jump's size, wherever it lies.

    A spike does not stay, and a fringe or an absorption edge does not happen between two rows.
    """
    changes = np.diff(values)
    is_close = np.diff(wavelength_nm) < _WIDEST_ABRUPT_SHARE * wavelength_nm[:-1]
    evidence, sizes = np.zeros(len(changes)), np.zeros(len(changes))
    closer_looks: list[FloatArray] = []
    for count, needed in _SURE_WITH_POINTS.items():
        if len(values) < 2 * count:
            continue
        size, standard_error, slope = _jumps(values, count, least_noise)
        is_abrupt = is_close.copy()
        for seen in (changes - slope, *closer_looks):
            is_abrupt &= seen * size > _LEAST_SHARE_SEEN_CLOSER * size**2
        found = np.where(is_abrupt, np.abs(size) / standard_error / needed, 0)
        sizes = np.where(found > evidence, size, sizes)
        evidence = np.maximum(found, evidence)
        closer_looks.append(size)

    steps: list[tuple[int, float]] = []
    while len(steps) < _MOST_ABRUPT_STEPS and evidence.max(initial=0) > 1:
        last = int(evidence.argmax())
        steps.append((last, float(sizes[last])))
        evidence[max(last - _POINTS_EACH_SIDE_OF_STEP, 0) : last + _POINTS_EACH_SIDE_OF_STEP] = 0
    return sorted(steps)


def remove_step(spectrum: Spectrum, *, near_nm: float | None = None) -> Spectrum:
    """`spectrum` without the step that `find_step` finds, given `near_nm`.

    The long-wave side is scaled to meet the short-wave side. Absorbance is shifted instead.
    """
    step = find_step(spectrum, near_nm=near_nm)
    if step is None:
        text = f"{spectrum.label} shows no detector step above its noise, so it is unchanged."
        note = Notice("no-detector-step", text)
        return made_from(spectrum, "found no detector step", [spectrum], [note])

    is_absorbance = spectrum.quantity == "absorbance"
    where = f"a step of {step.size:+.4f} at {step.wavelength_nm:g} nm"
    largest = _LARGEST_STEP_ABSORBANCE if is_absorbance else LARGEST_STEP_SHARE * step.level
    if abs(step.size) > largest:
        problem = f"{spectrum.label} has {where}, too large for a detector change."
        raise in_python(
            InputError(f"{problem} Measure a new baseline, or give --step-at-nm."),
            f"{problem} Measure a new baseline, or give `near_nm` (`step_at_nm` in a Preparation).",
        )
    beyond = spectrum.wavelength_nm > step.wavelength_nm
    sigma = spectrum.sigma
    if is_absorbance:
        values = spectrum.values - np.where(beyond, step.size, 0)
    else:
        scale = np.where(beyond, step.level / (step.level + step.size), 1)
        values = spectrum.values * scale
        if sigma is not None:
            sigma = sigma * scale
    text = f"{spectrum.label}: removed {where}, taking the short-wave detector as right."
    note = Notice("detector-step-removed", text)
    return made_from(spectrum, f"removed {where}", [spectrum], [note], values=values, sigma=sigma)
