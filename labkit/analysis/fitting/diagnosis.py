"""How far a fit can be trusted: its covariance, its residuals, and its rivals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from labkit.analysis.fitting.problem import Problem
from labkit.analysis.fitting.search import Minimum
from labkit.spectrum import FloatArray

# Residuals smaller than this are rounding, as when a simulated spectrum is fitted.
_EXACT = 1e-6
_POOR_RMS = 0.02


@dataclass(frozen=True)
class Diagnosis:
    """`stderr` is NaN at a bound and where the data say nothing. `inflation` is what structured residuals add."""

    stderr: FloatArray
    correlation: FloatArray
    at_bound: NDArray[np.bool_]
    undetermined: NDArray[np.bool_]
    reduced_chi_square: float
    variance_scale: float
    t95: float
    autocorrelation: float
    inflation: float


def _autocorrelation(problem: Problem, residuals: FloatArray) -> float:
    neighbours = np.diff(problem.wavelength_nm) >= 0  # Not across the join between two traces.
    if np.mean((residuals / problem.weights) ** 2) < _EXACT**2:
        return 0.0
    return float((residuals[1:] * residuals[:-1])[neighbours].sum() / (residuals @ residuals))


def diagnose(problem: Problem, best: Minimum, *, is_weighted: bool) -> Diagnosis:
    """Stated uncertainties are believed unless the residuals exceed them; without any, the residuals set the scale."""
    values, count = best.values, len(best.values)
    freedom = len(problem.measured) - count
    reduced = best.cost / freedom
    scale = max(reduced, 1.0) if is_weighted else reduced
    at_bound = np.minimum(values - problem.lower, problem.upper - values) < 1e-4 * problem.typical
    jacobian = problem.jacobian(values) * problem.typical[:, None]
    # Parameters at a bound stay in, so that the others' errors still allow for them.
    norms = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-300)
    dead = norms < 1e-9 * np.linalg.norm(problem.weights)
    unit = np.where(dead[:, None], 0, jacobian / norms[:, None])
    strengths, directions = np.linalg.eigh(unit @ unit.T)
    seen = strengths > 1e-12
    lost = (directions[:, ~seen] ** 2).sum(axis=1) > 1e-4
    inverse = (directions[:, seen] / strengths[seen]) @ directions[:, seen].T
    spread = np.where(lost, np.nan, np.sqrt(np.maximum(np.diag(inverse), 1e-300)))
    stderr = math.sqrt(scale) * spread / np.where(dead, 1, norms) * problem.typical
    t95 = float(stdtrit(freedom, 0.975))
    autocorrelation = _autocorrelation(problem, problem.residuals(values))
    is_structured = autocorrelation > max(0.3, 3 / math.sqrt(freedom))
    return Diagnosis(
        stderr=np.where(at_bound, np.nan, stderr),
        correlation=np.clip(inverse / np.outer(spread, spread), -1, 1),
        at_bound=at_bound,
        undetermined=~at_bound & ~(t95 * stderr < problem.typical / 2),
        reduced_chi_square=reduced,
        variance_scale=scale,
        t95=t95,
        autocorrelation=autocorrelation,
        inflation=math.sqrt((1 + autocorrelation) / max(1 - autocorrelation, 1e-3))
        if is_structured
        else 1.0,
    )


def rivals(problem: Problem, minima: list[Minimum], diagnosis: Diagnosis) -> list[Minimum]:
    """Other minima that fit within 5 % in rms, or within the noise, and lie well outside the error bars."""
    best = minima[0]
    allowed = max(
        0.1 * best.cost,
        9 * diagnosis.variance_scale * diagnosis.inflation**2,
        np.sum((10 * _EXACT * problem.weights) ** 2),
    )
    far = np.maximum(
        4 * diagnosis.inflation * np.nan_to_num(diagnosis.stderr), 0.005 * problem.typical
    )
    far[diagnosis.undetermined] = np.inf
    kept = [best]
    for each in minima[1:]:
        if each.cost <= best.cost + allowed and all(
            (np.abs(each.values - other.values) > far).any() for other in kept
        ):
            kept.append(each)
    return kept[1:]


def fit_warnings(
    problem: Problem, best: Minimum, diagnosis: Diagnosis, rms: float, *, is_weighted: bool
) -> list[str]:
    warnings = []
    if rms > _POOR_RMS:
        warnings.append(
            f"The fit is poor (rms {rms:.3f}), so its parameters may mean nothing. "
            "Check the model, the coated side and the band."
        )
    for at, name in enumerate(problem.names):
        if diagnosis.at_bound[at]:
            warnings.append(
                f"{name} is at its bound of {best.values[at]:.4g}, so it has no standard error. "
                "Widen the bound if that is physical."
            )
        elif diagnosis.undetermined[at]:
            warnings.append(
                f"The data do not determine {name}. Fix it in the model, or add spectra."
            )
    if diagnosis.inflation > 1:
        warnings.append(
            f"The residuals are structured (neighbours correlate by {diagnosis.autocorrelation:.2f}), so the standard "
            "errors "
            f"are too hopeful, by a factor of about {diagnosis.inflation:.0f} or more."
        )
    if is_weighted and diagnosis.reduced_chi_square > 2:
        warnings.append(
            f"The residuals are {math.sqrt(diagnosis.reduced_chi_square):.1f} times the stated uncertainties; "
            "the standard errors are scaled up to match."
        )
    return warnings
