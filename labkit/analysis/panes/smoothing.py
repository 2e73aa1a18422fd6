"""A pane's n from its dispersion curve, and k from T with that n."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from labkit.analysis.panes import errors
from labkit.analysis.panes.behaviour import Behaviour
from labkit.analysis.panes.curve import beyond_steps
from labkit.analysis.panes.errors import Cause, Effects
from labkit.analysis.panes.points import PHONON_BANDS_FROM_NM, Points
from labkit.analysis.panes.slab import Pane
from labkit.spectrum import Band, FloatArray

FORMULA = "n² = a + b λ²/(λ² − c) − d λ² − e λ⁴"
_DEPARTURE = Cause("Departure of the points from the curve", "noise", is_common=True)
_STEP = Cause("Detector step", "noise", is_common=True)
# A step may be an offset of R or a gain, and along the band the two differ by about this share.
_STEP_SHARE_IN_DOUBT = 0.1
# The curve reaches this share of the wavelength into an absorption edge, where k is still tiny.
_REACH_INTO_EDGE = 0.1


@dataclass(frozen=True, kw_only=True)
class SmoothIndex:
    """The curve that replaced the `measured_n` over `range_nm`, and their `rms` about it."""

    coefficients: dict[str, float]
    range_nm: Band
    rms: float
    measured_n: FloatArray


def _curve_errors(behaviour: Behaviour, readings: Points, grid_nm: FloatArray) -> Effects:
    """The fit is linear in small changes of the points: noise averages down, and the rest stays."""
    curve, noise = behaviour.curve, behaviour.n_noise
    design = curve.slopes(behaviour.wavelength_nm, with_steps=True) / noise[:, None]
    sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    coefficients_per_point = np.linalg.pinv(design / sizes, rcond=1e-9) / noise
    slopes = curve.slopes(grid_nm, with_steps=False) / sizes

    at_points = {cause: effect[readings.is_clear] for cause, effect in readings.n_errors.items()}
    stated = errors.sigma_of({c: effect for c, effect in at_points.items() if not c.is_common})
    # Where the points scatter by more than was stated, the weights hold the larger figure.
    raised = np.divide(noise, stated, out=np.zeros(len(noise)), where=stated > 0)
    effects: Effects = {}
    for cause, effect in at_points.items():
        if cause.is_common:
            effects[cause] = slopes @ (coefficients_per_point @ effect)
        else:
            # The triangular factor holds the same covariance in a few rows, however many points.
            moves = coefficients_per_point * effect * raised
            factor = np.asarray(np.linalg.qr(moves.T, mode="r"))
            effects[cause] = np.linalg.norm(slopes @ factor.T, axis=1)
    effects[_DEPARTURE] = np.full(len(grid_nm), behaviour.bend_of_n)
    sizes_of_n = [step.size for step in behaviour.steps if step.quantity == "n"]
    if sizes_of_n:
        offsets = beyond_steps(grid_nm, curve.steps_nm) * sizes_of_n
        effects[_STEP] = _STEP_SHARE_IN_DOUBT * np.linalg.norm(offsets, axis=1)
    return effects


def _merged(is_smooth: np.ndarray, smooth: Effects, measured: Effects) -> Effects:
    return {
        cause: np.where(is_smooth, effect, measured.get(cause, 0.0))
        for cause, effect in smooth.items()
    }


def smoothed(
    slab: Pane, points: Points, readings: Points, behaviour: Behaviour
) -> tuple[Points, SmoothIndex]:
    """`points` with the curve that was fitted to the `readings`. Beyond its reach they stay."""
    grid_nm, curve = points.wavelength_nm, behaviour.curve
    low_nm = behaviour.wavelength_nm[0] * (1 - _REACH_INTO_EDGE)
    high_nm = behaviour.wavelength_nm[-1] * (1 + _REACH_INTO_EDGE)
    is_phonon_band = points.is_opaque & (grid_nm > PHONON_BANDS_FROM_NM)
    is_smooth = (grid_nm >= low_nm) & (grid_nm <= high_nm) & ~is_phonon_band

    within_nm = np.clip(grid_nm, low_nm, high_nm)
    n = curve.n(within_nm)
    n_errors = _curve_errors(behaviour, readings, within_nm)
    with np.errstate(all="ignore"):
        depth = slab.depth_for(n, points.t)
        log_t_by_n, log_t_by_depth = slab.jacobian(n, depth)[1]
    depth_errors = errors.added(
        (1 / (points.t * log_t_by_depth), points.t_errors), (-log_t_by_n / log_t_by_depth, n_errors)
    )
    is_smooth &= ~np.isnan(depth)
    smooth_points = replace(
        points,
        n=np.where(is_smooth, n, points.n),
        depth=np.where(is_smooth, depth, points.depth),
        n_errors=_merged(is_smooth, n_errors, points.n_errors),
        depth_errors=_merged(is_smooth, depth_errors, points.depth_errors),
    )
    names = ("a", "b", "c_um2", "d_per_um2", "e_per_um4")
    reached_nm = grid_nm[is_smooth] if is_smooth.any() else behaviour.wavelength_nm
    return smooth_points, SmoothIndex(
        coefficients={name: getattr(curve, name) for name in names},
        range_nm=(float(reached_nm[0]), float(reached_nm[-1])),
        rms=behaviour.rms,
        measured_n=points.n,
    )
