"""One model set against one sample's scans, as far as its minima."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from labkit.analysis.fitting.measurement import Measurement
from labkit.analysis.fitting.minima import global_minima
from labkit.analysis.fitting.misfit import Misfit, misfit_of
from labkit.analysis.fitting.polish import polish
from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.analysis.fitting.setup import Matched, make_traces, with_sample_thickness
from labkit.analysis.float_glass import carried_into_infrared
from labkit.analysis.model import Model, is_from_unreliable_fit, marked
from labkit.errors import InputError
from labkit.notices import Notice, with_code, without_code
from labkit.spectrum import Band, Progress, Spectrum, collect_warnings


class TooFewPointsError(InputError):
    """The model has as many free parameters as there are points."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `fit` that say how to go about it."""

    range_nm: Band | None
    thickness_mm: float | None
    coated_side: str | None
    angle_deg: float | None
    measurement: Measurement
    infrared: bool | None
    local: bool
    seed: int


@dataclass(frozen=True)
class Solved:
    """`minima` are best first. `converged` is None until lmfit has polished the best."""

    problem: Problem
    matched: Matched
    minima: list[Minimum]
    misfit: Misfit
    warnings: list[Notice]
    converged: bool | None = None


def polished(solved: Solved) -> Solved:
    """With the final fit in lmfit done."""
    if solved.converged is not None:
        return solved
    best, converged = polish(solved.problem, solved.minima[0].values)
    misfit = misfit_of(solved.problem, best.values)
    return replace(solved, minima=[best, *solved.minima[1:]], misfit=misfit, converged=converged)


def solve(
    model: Model, spectra: Sequence[Spectrum], settings: Settings, progress: Progress
) -> Solved:
    warnings = collect_warnings(spectra)
    if is_from_unreliable_fit(model):
        model = marked(model, from_unreliable_fit=False)  # This fit will judge it afresh.
    model = with_sample_thickness(model, spectra, settings.thickness_mm, warnings)
    matched = make_traces(
        model,
        spectra,
        range_nm=settings.range_nm,
        angle_deg=settings.angle_deg,
        coated_side=settings.coated_side,
        measurement=settings.measurement,
        infrared=settings.infrared,
        warnings=warnings,
    )
    if any(trace.is_infrared for trace in matched.traces):
        model = model.with_substrate(carried_into_infrared(model.substrate.material))
    problem = Problem(model, matched.traces, settings.measurement)
    if not problem.names:
        raise InputError(
            "The model has no free parameter; write one as { value = 100, min = 50, max = 200 }."
        )
    if len(problem.measured) <= len(problem.names):
        raise TooFewPointsError(
            "There are no more points than free parameters; widen --range-nm or fix some."
        )
    if settings.local:
        best, converged = polish(problem, problem.start)
        return Solved(
            problem, matched, [best], misfit_of(problem, best.values), warnings, converged
        )
    minima = global_minima(problem, seed=settings.seed, progress=progress)
    return Solved(problem, matched, minima, misfit_of(problem, minima[0].values), warnings)


def is_side_assumed(solved: Solved) -> bool:
    return bool(with_code(solved.warnings, "fit-coated-side-assumed"))


def other_side(model: Model) -> str:
    """The face of the sample that is not taken as coated when the scans name none."""
    return "back" if model.layers else "front"


def with_side_found(solved: Solved, side: str, other: Solved) -> Solved:
    """The same, saying that `side` was found to be the coated one, and not that of `other`."""
    text = (
        f"No coated side is stated, so both were tried. The {side} fits with an rms of "
        f"{solved.misfit.rms:.4f}, and the other face with {other.misfit.rms:.4f}."
    )
    warnings = without_code(solved.warnings, "fit-coated-side-assumed")
    return replace(solved, warnings=[*warnings, Notice("fit-coated-side-found", text)])
