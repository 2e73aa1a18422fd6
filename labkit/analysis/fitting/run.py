"""A fit from start to end: set-up, global search, the polish in lmfit, and its diagnosis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labkit.analysis.fitting.diagnosis import (
    Diagnosis,
    diagnose,
    fit_warnings,
    rival_warnings,
    rivals,
)
from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.misfit import ORDINARY_ACCURACY, misfit_warnings
from labkit.analysis.fitting.performance import emissivity_warnings
from labkit.analysis.fitting.polish import MAX_EVALUATIONS, profile_limit
from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.analysis.fitting.ranges import range_warnings, thickness_ranges_nm
from labkit.analysis.fitting.result import Alternative, FitResult, FittedParameter, Limits
from labkit.analysis.fitting.solving import (
    Settings,
    Solved,
    is_side_assumed,
    other_side,
    polished,
    solve,
    with_side_found,
)
from labkit.analysis.model import Model, marked
from labkit.notices import Notice, verdict_of
from labkit.spectrum import Band, Progress, Spectrum, no_progress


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


def concluded(
    solved: Solved, settings: Settings, *, profile: bool, progress: Progress
) -> FitResult:
    """The result for a best minimum that has been polished."""
    problem, minima, misfit = solved.problem, solved.minima, solved.misfit
    best, is_weighted = minima[0], solved.matched.is_weighted
    model = problem.model_at(best.values)
    diagnosis = diagnose(problem, best, is_weighted=is_weighted)
    others = rivals(problem, minima, diagnosis)
    ranges = thickness_ranges_nm(
        problem, minima, others, diagnosis, misfit, is_local=settings.local
    )
    warnings = [*solved.warnings, *misfit_warnings(misfit)]
    warnings += fit_warnings(problem, best, diagnosis, is_weighted=is_weighted)
    if not solved.converged and not model.weak_prior:
        text = (
            f"The fit was still creeping after {MAX_EVALUATIONS} steps; "
            "some parameters trade off against each other."
        )
        warnings.append(Notice("fit-not-converged", text))
    warnings += rival_warnings(problem, best, others)
    if model.weak_prior:
        warnings += range_warnings(model, ranges)
    solar_count = sum(not trace.is_infrared for trace in problem.traces)
    predicted = problem.by_trace(problem.predict(best.values))
    fitted_infrared = [trace.spectrum for trace in problem.traces[solar_count:]]
    warnings += emissivity_warnings(fitted_infrared, predicted[solar_count:])
    warnings += model.caveats((problem.band_nm[0], float(problem.wavelength_nm.max())))
    if verdict_of(warnings) == "unreliable":
        model = marked(model, from_unreliable_fit=True)
    profiles = _profiles(problem, best, diagnosis, progress) if profile else None
    return FitResult(
        model=model,
        measurement=settings.measurement,
        parameters=_parameters(problem, best, diagnosis, profiles),
        correlation=diagnosis.correlation,
        alternatives=tuple(
            Alternative(
                rms=problem.rms(each.values),
                parameters=dict(zip(problem.names, each.values.tolist(), strict=True)),
            )
            for each in others
        ),
        rms=misfit.rms,
        noise=misfit.noise,
        thickness_ranges_nm=ranges,
        reduced_chi_square=diagnosis.reduced_chi_square if is_weighted else None,
        range_nm=problem.band_nm,
        measured=tuple(trace.spectrum for trace in problem.traces[:solar_count]),
        predicted=tuple(predicted[:solar_count]),
        infrared_measured=tuple(fitted_infrared or solved.matched.thermal),
        infrared_predicted=tuple(predicted[solar_count:]),
        seed=None if settings.local else settings.seed,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def fit(
    model: Model,
    spectra: Sequence[Spectrum],
    *,
    range_nm: Band | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    angle_deg: float | None = None,
    measurement: Measurement | None = None,
    infrared: bool | None = None,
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
        Which face of the sample is coated, in place of what the scans state. If nothing says
        and the model's own side fits poorly, the other is tried.
    angle_deg : float, optional
        The angle of incidence of all the scans, in place of what they state.
    measurement : Measurement, optional
        The bandwidth, unevenness and errors of scale to allow for.
    infrared : bool, optional
        Whether the coated side's R over 5-25 µm is fitted too. By default it is if the model has
        `fit_infrared`, or if a scan holds nothing but infrared.
    local : bool
        Descend from the model's own values only, and do not search the whole of the bounds.
    profile : bool
        Add profile-likelihood intervals, which takes many more fits.
    seed : int
        Makes the global search repeatable.
    progress : callable, optional
        Called with what is being done, the steps finished, and the steps in all.
    """
    settings = Settings(
        range_nm=range_nm,
        thickness_mm=thickness_mm,
        coated_side=coated_side,
        angle_deg=angle_deg,
        measurement=measurement or Measurement(),
        infrared=infrared,
        local=local,
        seed=seed,
    )
    solved = solve(model, spectra, settings, progress)
    has_two_faces = not solved.problem.model.substrate.semi_infinite
    if solved.misfit.excess > ORDINARY_ACCURACY and is_side_assumed(solved) and has_two_faces:
        side = other_side(model)
        turned = solve(model, spectra, replace(settings, coated_side=side), progress)
        if not turned.misfit.is_poor and 2 * turned.misfit.excess < solved.misfit.excess:
            solved = with_side_found(turned, side, solved)
    return concluded(polished(solved), settings, profile=profile, progress=progress)
