"""A fit from start to end: set-up, global search, and the polish in lmfit."""

from __future__ import annotations

from collections.abc import Sequence

import lmfit
import numpy as np

from labkit.analysis.fitting.problem import Problem
from labkit.analysis.fitting.result import FitResult, FittedParameter
from labkit.analysis.fitting.search import search
from labkit.analysis.fitting.setup import make_traces, with_sample_thickness
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.errors import InputError
from labkit.spectrum import Band, FloatArray, Progress, Spectrum, collect_warnings, no_progress


def _values(parameters: lmfit.Parameters) -> FloatArray:
    return np.array([each.value for each in parameters.values()])


def fit(
    model: Model,
    spectra: Sequence[Spectrum],
    *,
    range_nm: Band | None = None,
    thickness_mm: float | None = None,
    coated_side: str | None = None,
    angle_deg: float | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> FitResult:
    """Fit the model's free parameters to all the spectra at once."""
    warnings = collect_warnings(spectra)
    model = with_sample_thickness(model, spectra, thickness_mm, warnings)
    traces = make_traces(
        model, spectra, range_nm=range_nm, angle_deg=angle_deg, coated_side=coated_side, warnings=warnings
    )
    problem = Problem(model, traces)
    if not problem.free:
        raise InputError("The model has no free parameter; write one as { value = 100, min = 50, max = 200 }.")
    if len(problem.measured) <= len(problem.free):
        raise InputError("There are no more points than free parameters; widen --range-nm or fix some.")
    stride = max(1, max(len(trace.spectrum) for trace in traces) // 100)
    start = search(Problem(model, traces, stride=stride), seed=seed, progress=progress)
    parameters = lmfit.Parameters()
    for place, value in enumerate(start):
        parameters.add(f"p{place}", value, min=problem.lower[place], max=problem.upper[place])
    polished = lmfit.minimize(lambda now: problem.residuals(_values(now)), parameters, "least_squares")
    best = _values(polished.params)
    fitted = dict(zip(problem.free, polished.params.values(), strict=True))
    band_nm = min(t.spectrum.range_nm[0] for t in traces), max(t.spectrum.range_nm[1] for t in traces)
    return FitResult(
        model=model.with_values({name: Free(p.value, p.min, p.max) for name, p in fitted.items()}),
        parameters={
            name: FittedParameter(value=p.value, stderr=p.stderr, min=p.min, max=p.max) for name, p in fitted.items()
        },
        rms=float(np.sqrt(np.mean(problem.residuals(best) ** 2))),
        range_nm=band_nm,
        measured=tuple(trace.spectrum for trace in traces),
        predicted=tuple(problem.predict(best)),
        warnings=tuple(dict.fromkeys([*warnings, *model.caveats(band_nm)])),
    )
