"""A seeded global search: every fringe order is a local minimum, so one start is not enough."""

from __future__ import annotations

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from labkit.analysis.fitting.problem import Problem
from labkit.spectrum import FloatArray, Progress

_SCREENED, _STARTS = 1024, 16


def search(problem: Problem, *, seed: int, progress: Progress) -> FloatArray:
    bounded = np.isfinite(problem.upper - problem.lower)
    points = np.tile(problem.start, (_SCREENED, 1))
    if bounded.any():
        unit = qmc.Sobol(int(bounded.sum()), seed=seed).random(_SCREENED)
        points[:, bounded] = qmc.scale(unit, problem.lower[bounded], problem.upper[bounded])
    order = np.argsort([np.sum(problem.residuals(point) ** 2) for point in points])
    found = []
    for done, start in enumerate([problem.start, *points[order[: _STARTS - 1]]], 1):
        bounds = (problem.lower, problem.upper)
        found.append(least_squares(problem.residuals, start, bounds=bounds, x_scale="jac", max_nfev=25))
        progress("Searching", done, _STARTS)
    return np.asarray(min(found, key=lambda each: each.cost).x)
