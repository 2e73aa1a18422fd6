"""Levenberg-Marquardt descent within bounds, and the one function that is compiled and cached."""

from __future__ import annotations

import hashlib
import math
import threading
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import event

from labkit.analysis import formulas
from labkit.analysis.fitting.compiled.prediction import predict
from labkit.analysis.fitting.compiled.rows import compiled, compiled_strictly
from labkit.analysis.transfer_matrix import kernel

_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-12
_MOST_DAMPING = 1e8
_MOST_BOUND_PASSES = 3


class Scratch(NamedTuple):
    """A descent's own memory. Parameters are counted in units of their typical size."""

    residuals: Any
    curvature: Any
    gradient: Any
    factor: Any
    step: Any
    trial: Any
    is_held: Any


def scratch_for(parameter_count: int, point_count: int) -> Scratch:
    return Scratch(
        residuals=np.empty(point_count),
        curvature=np.empty((parameter_count, parameter_count)),
        gradient=np.empty(parameter_count),
        factor=np.empty((parameter_count, parameter_count)),
        step=np.empty(parameter_count),
        trial=np.empty(parameter_count),
        is_held=np.empty(parameter_count, dtype=np.bool_),
    )


@compiled
def _dot(first: Any, second: Any, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += first[i] * second[i]
    return total


@compiled_strictly
def _cost(objective: Any, predicted: Any, values: Any, residuals: Any) -> float:
    cost = 0.0
    for point in range(len(predicted)):
        residuals[point] = (predicted[point] - objective.measured[point]) * objective.weights[point]
        cost += residuals[point] ** 2
    for at in range(len(values)):
        cost += ((values[at] - objective.prior_centres[at]) * objective.prior_weights[at]) ** 2
    return cost if cost < math.inf else math.inf


@compiled
def _normal_equations(objective: Any, slopes: Any, values: Any, scratch: Any) -> None:
    """JᵀJ and Jᵀr, with the prior. The slopes are weighted in place."""
    points = len(scratch.residuals)
    weights = objective.weights
    for row in range(len(values)):
        own, typical = slopes[row], objective.typical[row]
        for point in range(points):
            own[point] *= weights[point] * typical
        for other in range(row + 1):
            product = _dot(own, slopes[other], points)
            scratch.curvature[row, other] = scratch.curvature[other, row] = product
        pull = objective.prior_weights[row] ** 2 * typical
        scratch.curvature[row, row] += pull * typical
        distance = values[row] - objective.prior_centres[row]
        scratch.gradient[row] = _dot(own, scratch.residuals, points) + pull * distance


@compiled
def _solve(scratch: Any, damping: float) -> None:
    """The step of the parameters that are not held, given that of those that are. By Cholesky."""
    curvature, factor, step, is_held = (
        scratch.curvature,
        scratch.factor,
        scratch.step,
        scratch.is_held,
    )
    forward = scratch.trial
    count = len(step)
    for row in range(count):
        own = factor[row]
        if is_held[row]:
            for column in range(row):
                own[column] = 0.0
            forward[row] = 0.0
            continue
        wanted = -scratch.gradient[row]
        for column in range(count):
            if is_held[column]:
                wanted -= curvature[row, column] * step[column]
        for column in range(row):
            own[column] = 0.0
            if not is_held[column]:
                left = curvature[row, column] - _dot(own, factor[column], column)
                own[column] = left / factor[column, column]
        left = curvature[row, row] - _dot(own, own, row)
        own[row] = math.sqrt(max(left, 0.0) + damping)
        forward[row] = (wanted - _dot(own, forward, row)) / own[row]
    for row in range(count - 1, -1, -1):
        if not is_held[row]:
            step[row] = forward[row] / factor[row, row]
            for column in range(row):
                forward[column] -= factor[row, column] * step[row]


@compiled
def _propose(objective: Any, values: Any, held: int, damping: float, scratch: Any) -> float:
    """Leaves the next point in `scratch.trial`, and returns the gain that is expected of it.

    A parameter that would cross its bound stops there, and the others are solved again.
    """
    count = len(values)
    lower, upper, typical, step = objective.lower, objective.upper, objective.typical, scratch.step
    for at in range(count):
        pressed_down = values[at] <= lower[at] and scratch.gradient[at] > 0
        pressed_up = values[at] >= upper[at] and scratch.gradient[at] < 0
        scratch.is_held[at] = at == held or pressed_down or pressed_up
        step[at] = 0.0
    for _ in range(_MOST_BOUND_PASSES):
        _solve(scratch, damping)
        has_crossed = False
        for at in range(count):
            wanted = values[at] + step[at] * typical[at]
            scratch.trial[at] = min(max(wanted, lower[at]), upper[at])
            if scratch.trial[at] != wanted:
                step[at] = (scratch.trial[at] - values[at]) / typical[at]
                has_crossed |= not scratch.is_held[at]
                scratch.is_held[at] = True
        if not has_crossed:
            break
    gain = 0.0
    for at in range(count):
        gain -= step[at] * (2 * scratch.gradient[at] + _dot(scratch.curvature[at], step, count))
    return gain


@compiled_strictly
def _descend(
    whole: Any,
    space: Any,
    scratch: Any,
    objective: Any,
    values: Any,
    held: int,
    steps: int,
    tolerance: float,
) -> float:
    """Moves `values` downhill, and returns the cost there. With no steps, it only evaluates."""
    materials, pane, points = whole
    cost, damping, scale, expected = math.inf, _FIRST_DAMPING, 0.0, 1.0
    trial = scratch.trial
    for at in range(len(values)):
        trial[at] = values[at]
    for step in range(abs(steps) + 1):
        found = math.inf
        if predict(materials, pane, points, space, trial, steps != 0):
            found = _cost(objective, space.predicted, trial, scratch.residuals)
        if found < cost:
            if step > 0:
                # Nielsen's rule: the better the prediction, the less the damping.
                agreement = min((cost - found) / expected, 1.0)
                damping = max(damping * max(0.15, 1 - (2 * agreement - 1) ** 3), _LEAST_DAMPING)
            cost = found
            for at in range(len(values)):
                values[at] = trial[at]
            if step >= steps:
                break
            _normal_equations(objective, space.slopes, values, scratch)
            scale = 1e-300
            for at in range(len(values)):
                scale += scratch.curvature[at, at] / len(values)
        elif step == 0:
            break
        else:
            damping *= 6
        expected = _propose(objective, values, held, damping * scale, scratch)
        while expected <= 0 and damping < _MOST_DAMPING:  # The bounds spoiled the step.
            damping *= 10
            expected = _propose(objective, values, held, damping * scale, scratch)
        if not expected > tolerance * cost or damping > _MOST_DAMPING:
            break
    return cost


def _source_checksum() -> str:
    paths: list[Any] = [
        *sorted(Path(__file__).parent.glob("*.py")),
        formulas.__file__,
        kernel.__file__,
    ]
    return hashlib.sha256(b"".join(Path(path).read_bytes() for path in paths)).hexdigest()


def _descend_each() -> Any:
    # numba's cache watches only this file, and what the function closes over.
    checksum = int(_source_checksum()[:12], 16)

    def descend_each(
        whole: Any,
        space: Any,
        scratch: Any,
        objective: Any,
        starts: Any,
        held: Any,
        steps: int,
        tolerance: float,
        costs: Any,
    ) -> int:
        for place in range(len(starts)):
            costs[place] = _descend(
                whole, space, scratch, objective, starts[place], held[place], steps, tolerance
            )
        return checksum

    return descend_each


_COMPILING = threading.Lock()


def compiled_descent(example: tuple[Any, ...]) -> Any:
    """The compiled function, for arguments like these. Threads wait for one compilation.

    Each row of `starts` is moved downhill by up to `steps`, with the parameter `held` fixed, and
    its cost goes in `costs`. With `steps` = −1 nothing moves, and the workspace keeps the slopes.
    """
    with _COMPILING:
        if not _compiled:
            _compiled.append(_compile(tuple(map(numba.typeof, example))))
        return _compiled[0]


_compiled: list[Any] = []


def _compile(signature: tuple[Any, ...]) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    with event.install_listener("numba:compile", kernel.Announcer("fit")):
        try:
            return numba.njit(signature, cache=True, **options)(_descend_each())
        except (RuntimeError, OSError):  # There is nowhere to cache it.
            return numba.njit(signature, **options)(_descend_each())
