"""The local fit in lmfit, and the profile intervals that repeat it."""

from __future__ import annotations

import functools
import math
import threading
from typing import Any, NamedTuple

import lmfit
import numpy as np

from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.spectrum import FloatArray

MAX_EVALUATIONS = 400
_TOLERANCE = 1e-6
_MAX_PROFILE_REFITS = 25


class _ConvergedError(Exception):
    """Ends the fit from inside the Jacobian's callback."""


class _Disposable(lmfit.Parameters):  # type: ignore[misc]
    """lmfit copies its parameters to spare the caller's, which takes as long as a small fit."""

    def __deepcopy__(self, memo: Any) -> _Disposable:
        return self


@functools.lru_cache(maxsize=32)
def _reused_parameters(count: int, thread: int) -> _Disposable:
    """Making them starts an expression interpreter, so each thread keeps its own for next time."""
    parameters = _Disposable()
    for place in range(count):
        parameters.add(f"p{place}", 0.0)
    return parameters


def _gain_left(slopes: FloatArray, residuals: FloatArray) -> float:
    """How far a full Gauss-Newton step would lower the cost."""
    gradient = slopes @ residuals
    try:
        return abs(float(gradient @ np.linalg.solve(slopes @ slopes.T, gradient)))
    except np.linalg.LinAlgError:
        return math.inf


def polish(
    problem: Problem, start: FloatArray, *, fixed: int | None = None
) -> tuple[Minimum, bool]:
    """The minimum nearest `start`, and whether it converged. The parameter `fixed` is held."""
    varied = [at for at in range(len(start)) if at != fixed]
    if problem.is_compiled:
        held = None if fixed is None else [fixed]
        (near,) = problem.descend([start], MAX_EVALUATIONS, held=held, tolerance=_TOLERANCE / 10)
        start = near.values
        # lmfit only creeps towards a bound, so what is pressed against one stays there.
        is_on_bound = (start <= problem.lower) | (start >= problem.upper)
        varied = [at for at in varied if not is_on_bound[at]]
    # Exactly on a bound, lmfit's transform has no slope and the parameter could never leave it.
    inside = np.clip(
        start, problem.lower + 1e-7 * problem.typical, problem.upper - 1e-7 * problem.typical
    )
    if not varied:
        return Minimum(start, problem.cost(start)), True
    best = Minimum(start, math.inf)
    parameters = _reused_parameters(len(varied), threading.get_ident())
    for parameter, at in zip(parameters.values(), varied, strict=True):
        parameter.min, parameter.max = float(problem.lower[at]), float(problem.upper[at])
        parameter.value = float(inside[at])

    def values_of(now: Any) -> FloatArray:
        values = start.copy()
        values[varied] = [each.value for each in now.values()]
        return values

    def residuals(now: Any) -> FloatArray:
        nonlocal best
        values = values_of(now)
        # lmfit reports the last point tried when it runs out of steps, which need not be the best.
        found = problem.residuals_with_prior(values)
        cost = float(found @ found)
        if cost < best.cost:
            best = Minimum(values, cost)
        return found

    def jacobian(now: Any) -> FloatArray:
        values = values_of(now)
        slopes = problem.jacobian_with_prior(values)[varied]
        # Stopping here leaves this Jacobian for the covariance,
        # and spares lmfit's last step and its own covariance.
        if (
            np.array_equal(values, best.values)
            and _gain_left(slopes, problem.residuals_with_prior(values)) < _TOLERANCE * best.cost
        ):
            raise _ConvergedError
        return slopes

    with np.errstate(all="ignore"):
        try:
            minimizer = lmfit.Minimizer(residuals, parameters, nan_policy="propagate")
            result = minimizer.leastsq(
                Dfun=jacobian, col_deriv=True, max_nfev=MAX_EVALUATIONS, ftol=_TOLERANCE
            )
        except _ConvergedError:
            return best, True
    return best, not result.aborted


class _ProfilePoint(NamedTuple):
    """`level` is the root of the cost's rise, scaled to be 1 at the limit that is sought."""

    distance: float
    level: float


def profile_limit(
    problem: Problem, best: Minimum, at: int, first_step: float, rise: float
) -> float | None:
    """Where the cost, with all else refitted, has risen by `rise`. None if a bound comes first.

    The parameter `at` moves from the best minimum in the direction of `first_step`.
    """
    bound = problem.upper[at] if first_step > 0 else problem.lower[at]
    distance_to_bound = abs(bound - best.values[at])
    # The root of the rise is nearly linear in the distance, so secants between an inner and an
    # outer point do well.
    inner = _ProfilePoint(distance=0.0, level=0.0)
    outer = None
    nearest = best.values
    distance = abs(first_step)
    for _attempt in range(_MAX_PROFILE_REFITS):
        distance = min(distance, distance_to_bound)
        trial = nearest.copy()
        moved = best.values[at] + math.copysign(distance, first_step)
        trial[at] = np.clip(moved, problem.lower[at], problem.upper[at])
        refit, _ = polish(problem, trial, fixed=at)
        level = math.sqrt(max(refit.cost - best.cost, 0) / rise)
        if abs(level - 1) < 0.01:
            return float(trial[at])
        if level > 1:
            outer = _ProfilePoint(distance, level)
        elif distance >= distance_to_bound:
            return None
        else:
            inner = _ProfilePoint(distance, level)
            nearest = refit.values
        if outer is None:
            distance *= min(1 / max(level, 1e-9), 4)
        else:
            share = float(np.clip((1 - inner.level) / (outer.level - inner.level), 0.05, 0.95))
            distance = inner.distance + (outer.distance - inner.distance) * share
    return None if outer is None else float(trial[at])
