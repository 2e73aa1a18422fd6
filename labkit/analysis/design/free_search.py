"""The search for the best values of a model's free parameters.

A coating has many local optima, but is smooth near each. So designs are scattered over the
ranges, the best of them climb a little way, and the best of those climb to the top.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from labkit.analysis.design.evaluation import Evaluation, evaluate
from labkit.analysis.design.scoring import Objective, Scorer
from labkit.analysis.design.variables import Variable, is_thickness
from labkit.analysis.model import Model
from labkit.errors import InputError
from labkit.spectrum import FloatArray

STEPS = 50  # In which progress is reported.
_SCATTERED = 128
_SCATTERED_PER_VARIABLE = 32
# A slope costs one design for each variable, so many variables get fewer climbs.
_CLIMBS_TIMES_VARIABLES = 200
_CLIMBS = (8, 24)
_SHORT_CLIMB_STEPS = 14
_FINALISTS = 3
_LONG_CLIMB_STEPS = 60
# L-BFGS-B's first step is as long as the slope. This keeps it within the fringe that it starts in.
_COST_PER_SPREAD = 0.01
_NO_CHANGE = 1e-9  # As a share of the objective.
_DIGITS = 6


class _Designs:
    """The designs to be searched, each as a point whose coordinates run from 0 to 1."""

    def __init__(self, start: Evaluation, variables: Sequence[Variable]) -> None:
        self._model = start.model
        self._names = [each.name for each in variables]
        self._low = np.array([each.min for each in variables])
        self._high = np.array([each.max for each in variables])
        self._start_values = np.array([each.start for each in variables])
        self._width = np.maximum(self._high - self._low, np.finfo(float).tiny)
        self.start = (self._start_values - self._low) / self._width
        self._band_ends_nm = np.array([*start.range_nm, *start.thermal_range_nm])
        self._varies_materials = not all(is_thickness(name) for name in self._names)

    def _with(self, values: FloatArray) -> Model:
        within = np.clip(values, self._low, self._high).tolist()
        return self._model.with_values(dict(zip(self._names, within, strict=True)))

    def at(self, point: FloatArray) -> Model:
        model = self._with(self._low + point * self._width)
        if self._varies_materials:
            # A formula's n fails first at the ends of a band, which a rough grid does not reach.
            for part in model.parts:
                part.slices(np.clip(self._band_ends_nm, *model.range_nm))
        return model

    def rounded_at(self, point: FloatArray) -> Model:
        """The design in numbers fit for a file. One that has not moved keeps all its digits."""
        values = self._low + point * self._width
        rounded = [float(f"{value:.{_DIGITS}g}") for value in values]
        return self._with(np.where(point == self.start, self._start_values, rounded))

    def thickest(self) -> Model:
        """The starting materials at their greatest thicknesses, which have the most fringes."""
        is_length = [name.endswith(("thickness_nm", "center_nm")) for name in self._names]
        return self._with(np.where(is_length, self._high, self._start_values))


class _Landscape:
    """The objective at each point. It is −∞ where the design is unphysical."""

    def __init__(self, designs: _Designs, scorer: Scorer) -> None:
        self._designs = designs
        self._scorer = scorer

    def height(self, point: FloatArray) -> float:
        try:
            with np.errstate(all="ignore"):
                score = self._scorer(self._designs.at(point))
        except InputError:
            return -math.inf
        return score if math.isfinite(score) else -math.inf

    def climb(self, point: FloatArray, *, spread: float, steps: int) -> FloatArray:
        """A point that is no lower. `spread` is how much the objective differs between designs."""
        from scipy.optimize import minimize

        foot = self.height(point)
        if math.isinf(foot):
            return point

        def cost(trial: FloatArray) -> float:
            # An unphysical design counts as merely bad, so that the climb steps back from it.
            gain = max(self.height(trial) - foot, -100 * spread)
            return -_COST_PER_SPREAD * gain / spread

        options = {"maxiter": steps, "maxfun": 2 * steps * (len(point) + 1)}
        found = minimize(
            cost,
            point,
            method="L-BFGS-B",
            bounds=[(0, 1)] * len(point),
            options=options | {"ftol": 1e-10, "gtol": 1e-7, "maxcor": 30},
        )
        return np.asarray(found.x) if found.fun < 0 else point

    def without_idle_moves(self, point: FloatArray) -> FloatArray:
        """Puts back each parameter that makes no difference, such as the index of a 0 nm film."""
        top = self.height(point)
        for place, start in enumerate(self._designs.start):
            trial = point.copy()
            trial[place] = start
            if self.height(trial) >= top - _NO_CHANGE * abs(top):
                point = trial
        return point


def _scatter(rough: _Landscape, dimensions: int, seed: int) -> tuple[FloatArray, float]:
    """Points spread over the ranges with the best first, and the spread of their objective."""
    from scipy.stats import qmc

    count = _SCATTERED + _SCATTERED_PER_VARIABLE * dimensions
    points = qmc.LatinHypercube(dimensions, seed=seed).random(count)
    heights = np.array([rough.height(point) for point in points])
    physical = heights[np.isfinite(heights)]
    spread = float(physical.std()) if len(physical) else 0.0
    return points[np.argsort(-heights, kind="stable")], spread or 1.0


def best_design(
    start: Evaluation,
    variables: Sequence[Variable],
    objective: Objective,
    *,
    seed: int,
    report: Callable[[int], None],
) -> Evaluation:
    """The best design found, or `start` itself if none is better on a converged grid.

    `report` is called with the number of steps done, out of `STEPS`.
    """
    conditions = start.conditions
    designs = _Designs(start, variables)
    thickest = designs.thickest()
    rough = _Landscape(designs, Scorer(thickest, conditions, objective, per_fringe=2))
    fine = _Landscape(designs, Scorer(thickest, conditions, objective, per_fringe=5))
    report(0)
    scattered, spread = _scatter(rough, len(variables), seed)

    climbs = int(np.clip(_CLIMBS_TIMES_VARIABLES // len(variables), *_CLIMBS))
    short_steps = STEPS - 5 * _FINALISTS
    climbed = []
    for point in [designs.start, *scattered[: climbs - 1]]:
        climbed.append(rough.climb(point, spread=spread, steps=_SHORT_CLIMB_STEPS))
        report(short_steps * len(climbed) // climbs)
    climbed.sort(key=fine.height, reverse=True)

    finalists = []
    for point in climbed[:_FINALISTS]:
        top = fine.climb(point, spread=spread, steps=_LONG_CLIMB_STEPS)
        finalists.append(fine.without_idle_moves(top))
        report(short_steps + 5 * len(finalists))
    finalists.sort(key=fine.height, reverse=True)

    to_beat = objective(start.solar_transmittance, start.thermal_reflectance)
    for point in finalists:
        try:
            found = evaluate(designs.rounded_at(point), conditions)
        except InputError:  # It lay on the very edge of what its materials allow.
            continue
        gain = objective(found.solar_transmittance, found.thermal_reflectance) - to_beat
        if gain > _NO_CHANGE * abs(to_beat):
            return found
    return start
