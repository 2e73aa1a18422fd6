"""A fit from start to end: set-up, global search, the polish in lmfit, and its diagnosis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from labkit.analysis.fitting.diagnosis import Diagnosis, diagnose, fit_warnings, rivals
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.polish import MAX_EVALUATIONS, polish, profile_limit
from labkit.analysis.fitting.problem import Problem
from labkit.analysis.fitting.result import Alternative, FitResult, FittedParameter, Limits
from labkit.analysis.fitting.search import Minimum, search
from labkit.analysis.fitting.setup import make_traces, with_sample_thickness
from labkit.analysis.model import Model
from labkit.errors import InputError
from labkit.spectrum import Band, FloatArray, Progress, Spectrum, collect_warnings, no_progress

_MOST_POLISHED = 16


def _search_points(problem: Problem) -> int:
    """Enough to follow the fringes of the thickest stack that the bounds allow, six points to each."""
    thickest = np.where(np.isfinite(problem.upper), problem.upper, 2 * problem.start)
    return int(np.clip(6 * problem.fringes(thickest), 110, 1500))


def _global_minima(problem: Problem, seed: int, progress: Progress) -> tuple[list[Minimum], bool]:
    quick = Problem(
        problem.model, problem.traces, problem.measurement, most_points=_search_points(problem)
    )
    found = search(quick, seed=seed, progress=progress)
    floor = np.sum((1e-4 * quick.weights) ** 2)
    close = found[:1]
    for each in (each for each in found[1:] if each.cost < 1.5 * found[0].cost + floor):
        # Points along one flat valley are one minimum; distinct ones have a ridge between them.
        ridges = (
            max(
                quick.cost(each.values + share * (other.values - each.values))
                for share in (0.13, 0.5, 0.79)
            )
            for other in close
        )
        if len(close) < _MOST_POLISHED and all(
            ridge > 1.05 * each.cost + floor for ridge in ridges
        ):
            close.append(each)
    polished = sorted(
        (polish(problem, each.values) for each in close), key=lambda each: each[0].cost
    )
    return [minimum for minimum, _ in polished], polished[0][1]


def _profiles(
    problem: Problem, best: Minimum, diagnosis: Diagnosis, progress: Progress
) -> list[Limits]:
    rise, limits = max(diagnosis.t95**2 * diagnosis.variance_scale, 1e-300), []
    for at, stderr in enumerate(diagnosis.stderr):
        step = min(np.nan_to_num(diagnosis.t95 * stderr, nan=np.inf), 0.05 * problem.typical[at])
        limits.append(
            (
                profile_limit(problem, best, at, -step, rise),
                profile_limit(problem, best, at, step, rise),
            )
        )
        progress("Profiling", at + 1, len(problem.names))
    return limits


def _parameters(
    problem: Problem, best: Minimum, diagnosis: Diagnosis, profiles: list[Limits] | None
) -> dict[str, FittedParameter]:
    found = {}
    for at, (name, value, stderr) in enumerate(
        zip(problem.names, best.values.tolist(), diagnosis.stderr.tolist(), strict=True)
    ):
        known = not np.isnan(stderr)
        found[name] = FittedParameter(
            value=value,
            stderr=stderr if known else None,
            interval=(value - diagnosis.t95 * stderr, value + diagnosis.t95 * stderr)
            if known
            else None,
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
    """Fits the model's free parameters to all the spectra at once, weighted by their uncertainties.

    It searches the whole of the bounds, unless `local`. `profile` adds profile-likelihood intervals.
    """
    measurement = measurement or Measurement()
    warnings: list[str] = [*collect_warnings(spectra)]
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
        warnings.append(
            f"The fit was still creeping after {MAX_EVALUATIONS} steps; some parameters trade off against each other."
        )
    others = rivals(problem, minima, diagnosis)
    if others:
        warnings.append(
            f"{len(others)} other minimum(s) fit about as well; the standard errors describe only the best. "
            "Add spectra, or narrow the bounds."
        )
    band_nm = float(problem.wavelength_nm.min()), float(problem.wavelength_nm.max())
    return FitResult(
        model=problem.model_at(best.values),
        measurement=measurement,
        parameters=_parameters(
            problem,
            best,
            diagnosis,
            _profiles(problem, best, diagnosis, progress) if profile else None,
        ),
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
        warnings=tuple(dict.fromkeys([*warnings, *model.caveats(band_nm)])),
    )
