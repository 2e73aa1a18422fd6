"""Whether a sample's n behaves as a bare, clear pane's does, and where the instrument steps.

Departures are judged as changes of R, since an instrument's errors are much alike there for every
index. Only real readings are looked at, so that resampling changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labkit.analysis.panes import errors
from labkit.analysis.panes.curve import FEWEST_POINTS, Curve, fit_curve
from labkit.analysis.panes.points import Points, running_median
from labkit.analysis.panes.scans import PaneScans
from labkit.analysis.steps import CHANGE_BAND_NM, LARGEST_STEP_SHARE, abrupt_steps
from labkit.spectrum import FloatArray

# The rms by which a good instrument bends R: this much, plus this share of R.
_BEND_OF_R = 0.0025
_BEND_SHARE = 0.01
# No point counts for more than this many times that, so a short artefact cannot pass for a coating.
_MOST_BENDS_OF_ONE_POINT = 3
# Files are often rounded to 0.001.
_ROUNDING_NOISE = 0.0003
_POINTS_FOR_SCATTER = 31
# The R of glass is so low that an offset between detectors can be a large share of it.
_LARGEST_OFFSET_OF_R = 0.03
# As shares of the wavelength.
_WIDER_SPACINGS = (0.007, 0.02)
_STAY_SHARE = 0.05
# A detector is least true where it takes over, for about this share of the wavelength.
_SETTLING_SHARE = 0.12


@dataclass(frozen=True)
class DetectorStep:
    """Between two neighbouring readings, `quantity` ("n" or "T") jumps from `before` to `after`.

    `size` is the jump without the slope and the noise, and `sigmas` is that in units of one
    point's uncertainty.
    """

    quantity: str
    between_nm: tuple[float, float]
    before: float
    after: float
    size: float
    sigmas: float

    @property
    def wavelength_nm(self) -> float:
        return sum(self.between_nm) / 2


@dataclass(frozen=True, kw_only=True)
class Behaviour:
    """The curve through the clear points, and how they lie about it.

    `n_noise` is what each point was weighted by. `rms` is of n about the curve, and `bend_of_n`
    is the part of it that neighbours share, and so is no noise. `bend` is the same for R, in units
    of what an instrument can explain. `scatter` is R's, in units of its uncertainty.
    """

    curve: Curve
    wavelength_nm: FloatArray
    n_noise: FloatArray
    rms: float
    bend_of_n: float
    bend: float
    scatter: float
    steps: list[DetectorStep]


def _shared_rms(wavelength_nm: FloatArray, misses: FloatArray) -> float:
    """The least rms of what neighbouring misses share. Noise drops out of their mean product."""
    widths = np.diff(np.log(wavelength_nm))
    # A gap in the data does not speak for all that lies within it.
    widths = np.minimum(widths, 3 * running_median(widths, 5))
    weights = widths / widths.sum()
    mean_product = weights @ (misses[1:] * misses[:-1])
    noise_variances = np.diff(misses) ** 2 / 2
    standard_error = np.linalg.norm(weights * noise_variances) / np.sqrt(3)
    return float(np.sqrt(max(mean_product - 2 * standard_error, 0)))


def _n_noise(n: FloatArray, stated: FloatArray, n_per_r: FloatArray) -> FloatArray:
    """The stated noise, except where the points plainly scatter by more."""
    bends = np.abs(np.pad(np.diff(n, 2), 1, mode="edge"))
    scatter = 1.4826 / np.sqrt(6) * running_median(bends, _POINTS_FOR_SCATTER)
    noise = np.where(scatter > 1.5 * stated, scatter, stated)
    return np.maximum(noise, 1e-6 * n_per_r)


def _stays(grid_nm: FloatArray, misses: FloatArray, last: int, first: int, size: float) -> bool:
    """The edge of a narrow band, such as one of the air's water vapour, is no detector change."""
    start, end = np.searchsorted(
        grid_nm, grid_nm[[last, first]] * [1 - _STAY_SHARE, 1 + _STAY_SHARE]
    )
    change = np.median(misses[first : end + 1]) - np.median(misses[start : last + 1])
    return bool(change / size > 0.5)


def _steps_between(grid_nm: FloatArray, misses: FloatArray) -> list[tuple[int, int, float]]:
    """The rows on either side of each step, and its size.

    An instrument's own smoothing spreads a step over several rows, so wider spacings are tried too.
    """
    thinnings = [np.arange(len(grid_nm))]
    for spacing in _WIDER_SPACINGS:
        for phase in (0, 0.5):
            cells = np.floor(np.log(grid_nm) / spacing + phase)
            thinnings.append(np.unique(cells, return_index=True)[1])
    for rows in thinnings:
        found = abrupt_steps(grid_nm[rows], misses[rows], least_noise=_ROUNDING_NOISE)
        steps = [(int(rows[last]), int(rows[last + 1]), size) for last, size in found]
        steps = [step for step in steps if _stays(grid_nm, misses, *step)]
        if steps:
            return steps
    return []


def _steps_of_n(points: Points, r_misses: FloatArray, n_per_r: FloatArray) -> list[DetectorStep]:
    clear = points.is_clear
    grid_nm, n, r = points.wavelength_nm[clear], points.n[clear], points.r[clear]
    n_sigma = errors.sigma_of(points.n_errors)[clear]
    found = []
    for last, first, r_size in _steps_between(grid_nm, r_misses):
        if abs(r_size) > max(LARGEST_STEP_SHARE * r[last], _LARGEST_OFFSET_OF_R):
            continue
        size = float(r_size * n_per_r[[last, first]].mean())
        sigmas = abs(size) / max(float(n_sigma[[last, first]].mean()), 1e-12)
        between_nm = float(grid_nm[last]), float(grid_nm[first])
        found.append(DetectorStep("n", between_nm, float(n[last]), float(n[first]), size, sigmas))
    return found


def _steps_of_t(scans: PaneScans, points: Points) -> list[DetectorStep]:
    """T has sharp features of its own, so only the places where detectors change count."""
    found = []
    for scan in scans.transmitted:
        rows = scan.distinct().between((points.wavelength_nm[0], points.wavelength_nm[-1]))
        grid_nm = readings_of(rows.wavelength_nm, rows.readings_nm)
        if len(grid_nm) < FEWEST_POINTS:
            continue
        t = scan.at(grid_nm)
        t_sigma = np.interp(grid_nm, points.wavelength_nm, errors.sigma_of(points.t_errors))
        stated_nm = scan.origin.metadata.get("detector_change_nm", ())
        for last, size in abrupt_steps(grid_nm, t, least_noise=_ROUNDING_NOISE):
            low_nm, high_nm = float(grid_nm[last]), float(grid_nm[last + 1])
            is_stated = any(grid_nm[last - 1] <= each <= grid_nm[last + 2] for each in stated_nm)
            is_usual = CHANGE_BAND_NM[0] <= low_nm <= CHANGE_BAND_NM[1]
            if (is_stated or is_usual) and abs(size) <= LARGEST_STEP_SHARE * t[last]:
                sigmas = abs(size) / max(float(t_sigma[last]), 1e-12)
                before, after = float(t[last]), float(t[last + 1])
                found.append(DetectorStep("T", (low_nm, high_nm), before, after, size, sigmas))
    return found


def readings_of(grid_nm: FloatArray, readings_nm: FloatArray) -> FloatArray:
    """The real readings behind a grid that was made finer than they are, or else the grid."""
    if not len(grid_nm) or len(readings_nm) >= len(grid_nm):
        return grid_nm
    return np.unique(np.clip(readings_nm, grid_nm[0], grid_nm[-1]))


def behaviour_of(scans: PaneScans, points: Points) -> Behaviour | None:
    """None if too few points are clear for a curve to say anything."""
    clear = points.is_clear
    if clear.sum() < FEWEST_POINTS:
        return None
    grid_nm, r = points.wavelength_nm[clear], points.r[clear]
    n, depth = points.n[clear], points.depth[clear]
    n_per_r = np.abs(scans.slab.inverse_jacobian(n, depth)[0, 0])
    own = {cause: effect for cause, effect in points.n_errors.items() if not cause.is_common}
    n_noise = _n_noise(n, errors.sigma_of(own)[clear], n_per_r)

    def r_misses(curve: Curve) -> FloatArray:
        return np.asarray(r - scans.slab.r_and_log_t(curve.as_measured(grid_nm), depth)[0])

    curve = fit_curve(grid_nm, n, n_noise)
    steps = _steps_of_n(points, r_misses(curve), n_per_r)
    if steps:
        curve = fit_curve(grid_nm, n, n_noise, [step.wavelength_nm for step in steps])

    misses = r_misses(curve)
    bends = misses / (_BEND_OF_R + _BEND_SHARE * r)
    bends = np.clip(bends, -_MOST_BENDS_OF_ONE_POINT, _MOST_BENDS_OF_ONE_POINT)
    is_settled = np.ones(len(grid_nm), dtype=bool)
    for step in steps:
        low_nm, high_nm = step.between_nm
        is_settled &= (grid_nm <= low_nm) | (grid_nm >= high_nm * (1 + _SETTLING_SHARE))
    r_sigma = np.maximum(errors.sigma_of(points.r_errors)[clear], errors.ASSUMED_SIGMA)
    n_misses = n - curve.as_measured(grid_nm)
    return Behaviour(
        curve=curve,
        wavelength_nm=grid_nm,
        n_noise=n_noise,
        rms=float(np.sqrt(np.mean(n_misses**2))),
        bend_of_n=_shared_rms(grid_nm, n_misses * is_settled),
        bend=_shared_rms(grid_nm, bends * is_settled),
        scatter=float(1.4826 * np.median(np.abs(misses) / r_sigma)),
        steps=[*steps, *_steps_of_t(scans, points)],
    )
