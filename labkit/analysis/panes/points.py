"""n and the optical depth of a pane, solved at each wavelength by itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from labkit.analysis.panes import errors
from labkit.analysis.panes.errors import Effects, StatedSigmas
from labkit.analysis.panes.scans import PaneScans
from labkit.spectrum import FloatArray

Mask = NDArray[np.bool_]

EXCESS = "r_plus_t_above_1"
OPAQUE = "opaque"
UNSOLVED = "no_solution"
# From here on, solids are opaque through phonon bands, whose k is large enough to shape R.
PHONON_BANDS_FROM_NM = 4999.0
_CLEAR_ABOVE = 0.02
# With no stated uncertainty, a T that rounds to 0.000 counts as opaque.
_OPAQUE_BELOW = 5e-4
# In a phonon band, noise or stray light must never pass for transmission.
_PHONON_OPAQUE_BELOW = 0.01
_PHONON_OPAQUE_SIGMAS = 4
# Past an absorption edge, R moves this far only where the bands between states make k large.
_MOST_INDEX_SHARE_PAST_EDGE = 0.2


@dataclass(frozen=True, kw_only=True)
class Points:
    """Each array has a value for each wavelength. `n` is NaN where R and T do not give it.

    `t` is as it was inverted: where the pane is opaque, the most that it can be.
    """

    wavelength_nm: FloatArray
    r: FloatArray
    t: FloatArray
    n: FloatArray
    depth: FloatArray
    is_opaque: Mask
    is_shaped_by_k: Mask
    r_errors: Effects
    t_errors: Effects
    n_errors: Effects
    depth_errors: Effects

    @property
    def flags(self) -> NDArray[np.str_]:
        is_unsolved = np.isnan(self.depth) & ~self.is_shaped_by_k
        conditions = [is_unsolved, self.is_opaque, self.depth < -1e-12]
        return np.select(conditions, [UNSOLVED, OPAQUE, EXCESS], "")

    @property
    def is_clear(self) -> Mask:
        """Light that passes proves that k is too small to shape R."""
        return _transmits(self.t, self.is_opaque) & ~np.isnan(self.n)


def running_median(values: FloatArray, count: int) -> FloatArray:
    """The median of the `count` values around each, an odd number."""
    padded = np.pad(values, count // 2, mode="symmetric")
    return np.asarray(np.median(sliding_window_view(padded, count), axis=1))


def _transmits(t: FloatArray, is_opaque: Mask) -> Mask:
    """A lone spike of noise in an opaque band does not count."""
    return (t > _CLEAR_ABOVE) & (running_median(t, 5) > _CLEAR_ABOVE) & ~is_opaque


def _opaque(
    grid_nm: FloatArray, t: FloatArray, t_sigma: FloatArray, *, is_assumed: bool
) -> tuple[Mask, FloatArray]:
    """Where the pane is opaque, and T with its upper limit in those places."""
    least_t = _OPAQUE_BELOW if is_assumed else np.maximum(2 * t_sigma, 1e-12)
    is_dark = t <= least_t
    faint_t = np.maximum(_PHONON_OPAQUE_SIGMAS * t_sigma, _PHONON_OPAQUE_BELOW)
    is_faint = (grid_nm > PHONON_BANDS_FROM_NM) & (np.minimum(t, running_median(t, 5)) <= faint_t)
    limited_t = np.select([is_dark, is_faint], [least_t, np.maximum(t, faint_t)], t)
    return is_dark | is_faint, limited_t


def _shaped_by_k(grid_nm: FloatArray, n: FloatArray, t: FloatArray, is_opaque: Mask) -> Mask:
    """Where R alone does not give n: in a phonon band, and deep inside an absorption edge."""
    found = is_opaque & (grid_nm > PHONON_BANDS_FROM_NM)
    clear = np.flatnonzero(_transmits(t, is_opaque) & ~np.isnan(n))
    if not len(clear) or not clear[0]:
        return found
    edge_n = np.median(n[clear[:5]])
    past_edge = running_median(np.nan_to_num(n[: clear[0]], nan=edge_n), 5)
    departed = np.flatnonzero(np.abs(past_edge / edge_n - 1) > _MOST_INDEX_SHARE_PAST_EDGE)
    if len(departed):
        found[: departed[-1] + 1] = True
    return found


def solve_points(scans: PaneScans, grid_nm: FloatArray, stated: StatedSigmas) -> Points:
    """Impossible points run through as NaN."""
    r_errors = errors.errors_of_mean([scans.reflected], grid_nm, errors.NOISE_OF_R, stated.r)
    t_errors = errors.errors_of_mean(scans.transmitted, grid_nm, errors.NOISE_OF_T, stated.t)
    is_assumed = stated.t is None and any(each.sigma is None for each in scans.transmitted)
    r = scans.reflected.at(grid_nm)
    is_opaque, t = _opaque(
        grid_nm, scans.t_at(grid_nm), errors.sigma_of(t_errors), is_assumed=is_assumed
    )
    with np.errstate(all="ignore"):
        n, depth = scans.slab.invert(np.where((r > 0) & (r < 1), r, np.nan), t)
        (n_by_r, n_by_log_t), (depth_by_r, depth_by_log_t) = scans.slab.inverse_jacobian(n, depth)
    has_no_n = _shaped_by_k(grid_nm, n, t, is_opaque)
    n, n_by_r, n_by_log_t = np.where(has_no_n, np.nan, [n, n_by_r, n_by_log_t])
    return Points(
        wavelength_nm=grid_nm,
        r=r,
        t=t,
        n=n,
        depth=depth,
        is_opaque=is_opaque | has_no_n,
        is_shaped_by_k=has_no_n,
        r_errors=r_errors,
        t_errors=t_errors,
        n_errors=errors.added((n_by_r, r_errors), (n_by_log_t / t, t_errors)),
        depth_errors=errors.added((depth_by_r, r_errors), (depth_by_log_t / t, t_errors)),
    )
