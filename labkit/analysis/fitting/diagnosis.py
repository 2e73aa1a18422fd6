"""How far a fit can be trusted: its covariance, its residuals, and its rivals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from labkit.analysis.fitting.conductors import is_good_conductor
from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.notices import Notice
from labkit.spectrum import FloatArray

# Residuals smaller than this are rounding, as when a simulated spectrum is fitted.
_EXACT = 1e-6
# Below this factor, the 95 % interval that is given still holds the true standard error.
_NOTABLE_INFLATION = 2
# A rival whose coating is thicker or thinner by this share is another answer, not a variant.
_OTHER_THICKNESS_SHARE = 0.2


@dataclass(frozen=True)
class Diagnosis:
    """The statistics of a fit. Arrays have one entry, or one row, for each parameter.

    `stderr` is NaN at a bound and where the data say nothing. `unit_error` is the distance
    that raises the cost by 1, at a bound too. `variance_scale` is the factor on
    the covariance, and `t95` is Student's t for 95 %. `autocorrelation` is between neighbouring
    residuals, and `inflation` is the factor by which that makes `stderr` too small.
    """

    stderr: FloatArray
    unit_error: FloatArray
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


def _inflation(autocorrelation: float, freedom: int) -> float:
    """As for the mean of a first-order autoregression, once the correlation is beyond chance."""
    if autocorrelation > max(0.3, 3 / math.sqrt(freedom)):
        return math.sqrt((1 + autocorrelation) / max(1 - autocorrelation, 1e-3))
    return 1.0


def diagnose(problem: Problem, best: Minimum, *, is_weighted: bool) -> Diagnosis:
    """The covariance at the best minimum.

    Stated uncertainties are believed unless the residuals exceed them. Without any, the residuals
    set the scale.
    """
    values = best.values
    freedom = len(problem.measured) - len(values)
    reduced = best.cost / freedom
    scale = max(reduced, 1.0) if is_weighted else reduced
    at_bound = np.minimum(values - problem.lower, problem.upper - values) < 1e-4 * problem.typical

    # Parameters at a bound stay in, so that the others' errors still allow for them.
    jacobian = problem.jacobian_with_prior(values) * problem.typical[:, None]
    norms = np.maximum(np.linalg.norm(jacobian, axis=1), 1e-300)
    has_no_effect = norms < 1e-9 * np.linalg.norm(problem.weights)
    unit_rows = np.where(has_no_effect[:, None], 0, jacobian / norms[:, None])

    # Only the directions that the data see are inverted. A parameter with a part in any other
    # direction has no error bar.
    strengths, directions = np.linalg.eigh(unit_rows @ unit_rows.T)
    seen = strengths > 1e-12
    lost = (directions[:, ~seen] ** 2).sum(axis=1) > 1e-4
    inverse = (directions[:, seen] / strengths[seen]) @ directions[:, seen].T
    spread = np.where(lost, np.nan, np.sqrt(np.maximum(np.diag(inverse), 1e-300)))
    unit_error = spread / np.where(has_no_effect, 1, norms) * problem.typical
    stderr = math.sqrt(scale) * unit_error

    t95 = float(stdtrit(freedom, 0.975))
    autocorrelation = _autocorrelation(problem, problem.residuals(values))
    return Diagnosis(
        stderr=np.where(at_bound, np.nan, stderr),
        unit_error=unit_error,
        correlation=np.clip(inverse / np.outer(spread, spread), -1, 1),
        at_bound=at_bound,
        undetermined=~at_bound & ~(t95 * stderr < problem.typical / 2),
        reduced_chi_square=reduced,
        variance_scale=scale,
        t95=t95,
        autocorrelation=autocorrelation,
        inflation=_inflation(autocorrelation, freedom),
    )


def rivals(problem: Problem, minima: list[Minimum], diagnosis: Diagnosis) -> list[Minimum]:
    """Other minima that fit within 5 % in rms, or within the noise, far outside the error bars."""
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
    if problem.model.weak_prior:
        far[~problem.is_thickness] = np.inf
    kept = [best]
    for each in minima[1:]:
        fits_as_well = each.cost <= best.cost + allowed
        is_distinct = all((np.abs(each.values - other.values) > far).any() for other in kept)
        if fits_as_well and is_distinct:
            kept.append(each)
    return kept[1:]


def _parameter_warnings(problem: Problem, best: Minimum, diagnosis: Diagnosis) -> list[Notice]:
    warnings = []
    for at, name in enumerate(problem.names):
        if diagnosis.at_bound[at]:
            text = (
                f"{name} is at its bound of {best.values[at]:.4g}, so it has no standard error. "
                "Widen the bound if that is physical."
            )
            warnings.append(Notice("fit-at-bound", text))
        elif diagnosis.undetermined[at]:
            text = f"The data do not determine {name}. Fix it in the model, or add spectra."
            warnings.append(Notice("fit-undetermined", text))
    return warnings


def _main_layer_warnings(problem: Problem, best: Minimum, diagnosis: Diagnosis) -> list[Notice]:
    """A rich model has layers to spare, which may well shrink to their lower bounds."""
    warnings = []
    for part in problem.model.parts:
        path = f"{part.name}.thickness_nm"
        if path not in problem.names or not diagnosis.at_bound[problem.names.index(path)]:
            continue
        at = problem.names.index(path)
        thickness_nm = best.values[at]
        is_main = is_good_conductor(part) or len(problem.model.layers) == 1
        is_optional = problem.lower[at] == 0
        if is_main or (thickness_nm > problem.start[at] and not is_optional):
            text = (
                f"The layer '{part.name}' is at its bound of {thickness_nm:.4g} nm, "
                "so the real structure may be another."
            )
            warnings.append(Notice("fit-at-bound", text))
    return warnings


def fit_warnings(
    problem: Problem, best: Minimum, diagnosis: Diagnosis, *, is_weighted: bool
) -> list[Notice]:
    """The doubts about the best minimum's parameters and their errors."""
    if problem.model.weak_prior:
        return _main_layer_warnings(problem, best, diagnosis)
    warnings = _parameter_warnings(problem, best, diagnosis)
    if diagnosis.inflation > 1:
        is_slight = diagnosis.inflation < _NOTABLE_INFLATION
        code = "residuals-slightly-structured" if is_slight else "residuals-structured"
        text = (
            "The residuals are structured "
            f"(neighbours correlate by {diagnosis.autocorrelation:.2f}), so the standard errors "
            f"are too hopeful, by a factor of about {diagnosis.inflation:.0f} or more. "
            "The ranges of the thicknesses allow for that."
        )
        warnings.append(Notice(code, text))
    if is_weighted and diagnosis.reduced_chi_square > 2:
        text = (
            f"The residuals are {math.sqrt(diagnosis.reduced_chi_square):.1f} times the stated "
            "uncertainties; the standard errors are scaled up to match."
        )
        warnings.append(Notice("fit-errors-scaled", text))
    return warnings


def _coating_thickness_nm(problem: Problem, minimum: Minimum) -> float:
    return sum(part.total_thickness_nm for part in problem.model_at(minimum.values).parts)


def rival_warnings(problem: Problem, best: Minimum, others: list[Minimum]) -> list[Notice]:
    """Rivals are a caution, unless they leave even the coating's whole thickness open."""
    if not others or problem.model.weak_prior:  # A rich model's ranges say all that matters.
        return []
    best_nm = _coating_thickness_nm(problem, best)
    furthest_nm = max(abs(_coating_thickness_nm(problem, each) - best_nm) for each in others)
    is_ambiguous = furthest_nm > _OTHER_THICKNESS_SHARE * best_nm
    return [
        Notice(
            "fit-thickness-ambiguous" if is_ambiguous else "fit-has-rivals",
            f"{len(others)} other minimum(s) fit about as well; the standard errors describe only "
            "the best, and the ranges all of them. Add spectra, or narrow the bounds.",
        )
    ]
