"""A fit from start to end: set-up, global search, the polish in lmfit, and its diagnosis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.fitting.diagnosis import (
    Diagnosis,
    diagnose,
    fit_warnings,
    rival_warnings,
    rivals,
)
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.polish import MAX_EVALUATIONS, polish, profile_limit
from labkit.analysis.fitting.problem import Problem
from labkit.analysis.fitting.result import Alternative, FitResult, FittedParameter, Limits
from labkit.analysis.fitting.search import Minimum, search
from labkit.analysis.fitting.setup import make_traces, with_sample_thickness
from labkit.analysis.model import Model, marked
from labkit.errors import InputError
from labkit.notices import Notice, verdict_of
from labkit.spectrum import Band, FloatArray, Progress, Spectrum, collect_warnings, no_progress

_MOST_POLISHED = 16


def _search_points(problem: Problem) -> int:
    """Enough to follow the fringes of the thickest stack within the bounds, six points to each."""
    thickest = np.where(np.isfinite(problem.upper), problem.upper, 2 * problem.start)
    return int(np.clip(6 * problem.fringes(thickest), 110, 1500))


def _ridge_between(problem: Problem, one: Minimum, other: Minimum) -> float:
    """The highest cost at three places on the way, spaced unevenly so as not to follow fringes."""
    way = other.values - one.values
    return max(problem.cost(one.values + share * way) for share in (0.13, 0.5, 0.79))


def _worth_polishing(problem: Problem, found: list[Minimum]) -> list[Minimum]:
    """The best minimum, and those nearly as good that lie in valleys of their own."""
    negligible_cost = np.sum((1e-4 * problem.weights) ** 2)
    kept = found[:1]
    for each in found[1:]:
        is_close = each.cost < 1.5 * found[0].cost + negligible_cost
        if not is_close or len(kept) == _MOST_POLISHED:
            continue
        least_ridge = 1.05 * each.cost + negligible_cost
        if all(_ridge_between(problem, each, other) > least_ridge for other in kept):
            kept.append(each)
    return kept


def _global_minima(problem: Problem, seed: int, progress: Progress) -> tuple[list[Minimum], bool]:
    """The minima, best first, and whether the best converged."""
    quick = Problem(
        problem.model, problem.traces, problem.measurement, most_points=_search_points(problem)
    )
    found = search(quick, seed=seed, progress=progress)
    polished = [polish(problem, each.values) for each in _worth_polishing(quick, found)]
    polished.sort(key=lambda outcome: outcome[0].cost)
    _, converged = polished[0]
    return [minimum for minimum, _ in polished], converged


def _profiles(
    problem: Problem, best: Minimum, diagnosis: Diagnosis, progress: Progress
) -> list[Limits]:
    rise = max(diagnosis.t95**2 * diagnosis.variance_scale, 1e-300)
    limits = []
    for at, stderr in enumerate(diagnosis.stderr):
        step = min(np.nan_to_num(diagnosis.t95 * stderr, nan=np.inf), 0.05 * problem.typical[at])
        lower = profile_limit(problem, best, at, -step, rise)
        upper = profile_limit(problem, best, at, step, rise)
        limits.append((lower, upper))
        progress("Profiling", at + 1, len(problem.names))
    return limits


def _parameters(
    problem: Problem, best: Minimum, diagnosis: Diagnosis, profiles: list[Limits] | None
) -> dict[str, FittedParameter]:
    found = {}
    for at, name in enumerate(problem.names):
        value = float(best.values[at])
        stderr = float(diagnosis.stderr[at])
        half_width = diagnosis.t95 * stderr
        known = not np.isnan(stderr)
        found[name] = FittedParameter(
            value=value,
            stderr=stderr if known else None,
            interval=(value - half_width, value + half_width) if known else None,
            profile_interval=profiles[at] if profiles else None,
            min=float(problem.lower[at]),
            max=float(problem.upper[at]),
            at_bound=bool(diagnosis.at_bound[at]),
            determined=not diagnosis.undetermined[at],
        )
    return found


def fit(
    model: Model,
    spectra: Sequence[Spectrum],
    *,
    range_nm: Band | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    angle_deg: float | None = None,
    measurement: Measurement | None = None,
    local: bool = False,
    profile: bool = False,
    seed: int = 0,
    progress: Progress = no_progress,
) -> FitResult:
    """Fits a model's free parameters to all the spectra at once, weighted by their uncertainties.

    Parameters
    ----------
    model : Model
        The coated substrate, with one or more `Free` numbers.
    spectra : sequence of Spectrum
        R and T of one sample, from either side and at any angles.
    range_nm : pair of float, optional
        The band. The default is all that was measured, as far as the model suits it.
    thickness_mm : float, optional
        The substrate's thickness, which overrides both the model's and the scans'.
    coated_side : {"front", "back", "both", "neither"}, optional
        Which face of the sample is coated, in place of what the scans state.
    angle_deg : float, optional
        The angle of incidence of all the scans, in place of what they state.
    measurement : Measurement, optional
        The bandwidth, unevenness and errors of scale to allow for.
    local : bool
        Descend from the model's own values only, and do not search the whole of the bounds.
    profile : bool
        Add profile-likelihood intervals, which takes many more fits.
    seed : int
        Makes the global search repeatable.
    progress : callable, optional
        Called with what is being done, the steps finished, and the steps in all.
    """
    measurement = measurement or Measurement()
    warnings = collect_warnings(spectra)
    model = marked(model, from_unreliable_fit=False)  # This fit will judge it afresh.
    model = with_sample_thickness(model, spectra, thickness_mm, warnings)
    traces, is_weighted = make_traces(
        model,
        spectra,
        range_nm=range_nm,
        angle_deg=angle_deg,
        coated_side=coated_side,
        measurement=measurement,
        warnings=warnings,
    )
    problem = Problem(model, traces, measurement)
    if not problem.names:
        raise InputError(
            "The model has no free parameter; write one as { value = 100, min = 50, max = 200 }."
        )
    if len(problem.measured) <= len(problem.names):
        raise InputError(
            "There are no more points than free parameters; widen --range-nm or fix some."
        )
    if local:
        best, converged = polish(problem, problem.start)
        minima = [best]
    else:
        minima, converged = _global_minima(problem, seed, progress)
    best = minima[0]

    def rms_of(values: FloatArray) -> float:
        return float(np.sqrt(np.mean((problem.residuals(values) / problem.weights) ** 2)))

    diagnosis = diagnose(problem, best, is_weighted=is_weighted)
    warnings += fit_warnings(problem, best, diagnosis, rms_of(best.values), is_weighted=is_weighted)
    if not converged:
        text = (
            f"The fit was still creeping after {MAX_EVALUATIONS} steps; "
            "some parameters trade off against each other."
        )
        warnings.append(Notice("fit-not-converged", text))
    others = rivals(problem, minima, diagnosis)
    warnings += rival_warnings(problem, best, others)
    band_nm = float(problem.wavelength_nm.min()), float(problem.wavelength_nm.max())
    profiles = _profiles(problem, best, diagnosis, progress) if profile else None
    warnings = list(dict.fromkeys([*warnings, *model.caveats(band_nm)]))
    is_unreliable = verdict_of(warnings) == "unreliable"
    return FitResult(
        model=marked(problem.model_at(best.values), from_unreliable_fit=is_unreliable),
        measurement=measurement,
        parameters=_parameters(problem, best, diagnosis, profiles),
        correlation=diagnosis.correlation,
        alternatives=tuple(
            Alternative(
                rms=rms_of(each.values),
                parameters=dict(zip(problem.names, each.values.tolist(), strict=True)),
            )
            for each in others
        ),
        rms=rms_of(best.values),
        reduced_chi_square=diagnosis.reduced_chi_square if is_weighted else None,
        range_nm=band_nm,
        measured=tuple(trace.spectrum for trace in traces),
        predicted=tuple(problem.predict(best.values)),
        seed=None if local else seed,
        warnings=tuple(warnings),
    )
