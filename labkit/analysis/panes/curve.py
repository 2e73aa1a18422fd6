"""The normal dispersion of a clear solid, fitted to a pane's n.

    n² = a + b λ² / (λ² − c) − d λ² − e λ⁴,    with λ in µm

Where a solid is clear, all its absorption lies to either side, and by the Kramers-Kronig relations
n then falls as the wavelength rises. So a ≥ 1, and the other coefficients are not negative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit.spectrum import HC_EV_NM, FloatArray

FEWEST_POINTS = 8
# A solid's effective resonance lies above this energy divided by n: germanium's is 2.7 eV at n = 4,
# and polycarbonate's 8 eV at n = 1.56. A thin film of high index mimics a far lower one.
_LEAST_RESONANCE_TIMES_N_EV = 9.0
_NEAREST_RESONANCE_SHARE = 0.8
_RESONANCES_TRIED = 10
# Only a band that nears the phonon bands shows the term in λ⁴.
_QUARTIC_BEYOND_NM = 3000
_REWEIGHTINGS = 6
# Cauchy's weights keep 95 % of the efficiency at this many standard deviations.
_CAUCHY_WIDTH = 2.385
_RIGHT_DETECTOR_NM = 550


@dataclass(frozen=True)
class Curve:
    """The coefficients, and what each step between detectors adds to the n² that was measured."""

    a: float
    b: float
    c_um2: float
    d_per_um2: float
    e_per_um4: float
    has_quartic: bool
    steps_nm: tuple[float, ...]
    offsets: tuple[float, ...]

    def _n_squared(self, wavelength_nm: FloatArray) -> FloatArray:
        square = (wavelength_nm / 1000) ** 2
        infrared = self.d_per_um2 * square + self.e_per_um4 * square**2
        return self.a + self.b * square / (square - self.c_um2) - infrared

    def n(self, wavelength_nm: FloatArray) -> FloatArray:
        """The pane's own index."""
        return np.sqrt(np.maximum(self._n_squared(wavelength_nm), 1))

    def as_measured(self, wavelength_nm: FloatArray) -> FloatArray:
        """The index with the detectors' steps left in."""
        offset = beyond_steps(wavelength_nm, self.steps_nm) @ np.array(self.offsets)
        return np.asarray(np.sqrt(np.maximum(self._n_squared(wavelength_nm) + offset, 1)))

    def slopes(self, wavelength_nm: FloatArray, *, with_steps: bool) -> FloatArray:
        """Columns that span the changes of n which a change of the coefficients can make."""
        square = (wavelength_nm / 1000) ** 2
        by_resonance = square / (square - self.c_um2) ** 2
        steps = beyond_steps(wavelength_nm, self.steps_nm) * with_steps
        terms = _terms(wavelength_nm, self.c_um2, has_quartic=self.has_quartic)
        columns = np.column_stack([terms, by_resonance, steps])
        return np.asarray(columns / (2 * self.n(wavelength_nm)[:, None]))


def _terms(wavelength_nm: FloatArray, c_um2: float, *, has_quartic: bool) -> FloatArray:
    square = (wavelength_nm / 1000) ** 2
    columns = [np.ones(len(square)), square / (square - c_um2), -square]
    if has_quartic:
        columns.append(-(square**2))
    return np.column_stack(columns)


def beyond_steps(wavelength_nm: FloatArray, steps_nm: Sequence[float]) -> FloatArray:
    """A column for each step, which is 1 on the side that is away from the visible detector."""
    edges_nm = np.array(steps_nm, dtype=float)
    is_longer = wavelength_nm[:, None] > edges_nm
    return np.asarray(is_longer == (edges_nm > _RIGHT_DETECTOR_NM), dtype=float)


def _best_curve(
    wavelength_nm: FloatArray, n: FloatArray, weights: FloatArray, steps_nm: Sequence[float]
) -> Curve:
    """For a given resonance the rest is linear, so each of a few resonances is solved exactly."""
    from scipy.optimize import nnls

    longest_nm = min(
        HC_EV_NM * float(np.median(n)) / _LEAST_RESONANCE_TIMES_N_EV,
        _NEAREST_RESONANCE_SHARE * wavelength_nm[0],
    )
    has_quartic = bool(wavelength_nm[-1] > _QUARTIC_BEYOND_NM)
    steps = beyond_steps(wavelength_nm, steps_nm)
    row_weights = weights / (2 * n)
    trials = []
    for resonance_nm in np.linspace(0.3, 1, _RESONANCES_TRIED) * longest_nm:
        c_um2 = float(resonance_nm / 1000) ** 2
        # A step may have either sign.
        columns = [_terms(wavelength_nm, c_um2, has_quartic=has_quartic), steps, -steps]
        design = np.column_stack(columns) * row_weights[:, None]
        sizes = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        solution, misfit = nnls(design / sizes, (n**2 - 1) * row_weights, maxiter=1000)
        trials.append((misfit, c_um2, (solution / sizes).tolist()))
    _, c_um2, found = min(trials)

    count = 4 if has_quartic else 3
    up, down = np.reshape(found[count:], (2, len(steps_nm)))
    return Curve(
        a=1 + found[0],
        b=found[1],
        c_um2=c_um2,
        d_per_um2=found[2],
        e_per_um4=found[3] if has_quartic else 0.0,
        has_quartic=has_quartic,
        steps_nm=tuple(steps_nm),
        offsets=tuple((up - down).tolist()),
    )


def fit_curve(
    wavelength_nm: FloatArray, n: FloatArray, sigma: FloatArray, steps_nm: Sequence[float] = ()
) -> Curve:
    """Weighted least squares, in which points that lie far off count for less and less."""
    weights = 1 / sigma
    for _ in range(_REWEIGHTINGS):
        curve = _best_curve(wavelength_nm, n, weights, steps_nm)
        misses = (n - curve.as_measured(wavelength_nm)) / sigma
        spread = max(1.4826 * float(np.median(np.abs(misses))), 1e-3)
        weights = 1 / sigma / np.hypot(1, misses / (_CAUCHY_WIDTH * spread))
    return curve
