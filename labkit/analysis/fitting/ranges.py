"""The range of each thickness that the data allow.

A standard error takes the residuals for independent noise. Those of a real fit are mostly the
model's own smooth error, and there may be as much again that the parameters have soaked up. So a
thickness is allowed if, with all else refitted, the spectra stay as near to the best fit's as the
noise and that error together. Rival minima that come as near widen the range further.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from labkit.analysis.fitting.conductors import carriers_of, is_good_conductor, is_silver
from labkit.analysis.fitting.diagnosis import Diagnosis
from labkit.analysis.fitting.minima import thinning_for
from labkit.analysis.fitting.misfit import Misfit
from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.analysis.layers import Part
from labkit.analysis.model import Model
from labkit.analysis.parameters import Free
from labkit.notices import Notice
from labkit.spectrum import FloatArray

Range = tuple[float, float]

# A rich model soaks up this much smooth error, of its own or the instrument's, without a trace.
_HIDDEN_RMS = 0.0005
# Spectra give silver's thickness times its plasma energy squared, and that is 8.8-9.2 eV.
_SILVER_SHARE = 0.045
# A layer is determined if its range is narrower than this share of its thickness.
_DETERMINED_SHARE = 0.4
_MOST_REFITS = 12
_REFIT_STEPS = 30


@dataclass
class _Walk:
    """One thickness on its way out from the best fit, in one `direction`, to at most `furthest`.

    A level is the root of the cost's rise, scaled to be 1 at the limit. It is nearly linear in the
    distance, so secants between a point inside the limit and one outside do well.
    """

    at: int
    direction: int
    furthest: float
    distance: float
    values: FloatArray
    inside: tuple[float, float] = (0.0, 0.0)  # A distance and its level.
    outside: tuple[float, float] | None = None
    is_done: bool = False

    def take(self, values: FloatArray, level: float) -> None:
        """Notes the refit at `distance`, and chooses the next distance."""
        if level > 1:
            self.outside = self.distance, level
        else:
            self.inside, self.values = (self.distance, level), values
        self.is_done = abs(level - 1) < 0.03 or self.inside[0] >= self.furthest
        if self.is_done:
            return
        if self.outside is None:
            self.distance = min(self.distance * min(1.05 / max(level, 1e-9), 3), self.furthest)
        else:
            (near, low), (far, high) = self.inside, self.outside
            self.distance = near + (far - near) * min(max((1 - low) / (high - low), 0.1), 0.9)


def _profiled(problem: Problem, best: Minimum, rise: float, guesses: FloatArray) -> FloatArray:
    """How far each thickness can go, down and up. The result is shaped (parameters, 2)."""
    # Data without noise, made from the best fit, need only a few points.
    ideal = problem.thinned(thinning_for(problem, finer=1.5)).centred_on(best.values, rise)
    walks = []
    for at in np.flatnonzero(problem.is_thickness).tolist():
        first = min(guesses[at], 0.03 * problem.typical[at])
        for direction, bound in ((-1, problem.lower[at]), (1, problem.upper[at])):
            furthest = abs(bound - best.values[at])
            walks.append(_Walk(at, direction, furthest, min(first, furthest), best.values))
    for _ in range(_MOST_REFITS):
        walking = [walk for walk in walks if not walk.is_done]
        if not walking:
            break
        starts = np.array([walk.values for walk in walking])
        for start, walk in zip(starts, walking, strict=True):
            start[walk.at] = best.values[walk.at] + walk.direction * walk.distance
        held = [walk.at for walk in walking]
        refits = ideal.descend(starts, _REFIT_STEPS, held=held, tolerance=1e-3)
        for walk, refit in zip(walking, refits, strict=True):
            walk.take(refit.values, math.sqrt(refit.cost / rise))
    reaches = np.zeros((len(problem.names), 2))
    for walk in walks:
        reaches[walk.at, int(walk.direction > 0)] = walk.distance
    return reaches


def _has_assumed_carriers(part: Part) -> bool:
    carriers = carriers_of(part)
    return is_silver(part) and carriers is not None and not isinstance(carriers.plasma_ev, Free)


def thickness_ranges_nm(
    problem: Problem,
    minima: list[Minimum],
    rivals: list[Minimum],
    diagnosis: Diagnosis,
    misfit: Misfit,
    *,
    is_local: bool,
) -> dict[str, Range]:
    """For each free thickness, by its path. A local fit's are from the covariance alone."""
    best = minima[0]
    smooth_error = math.hypot(misfit.excess, _HIDDEN_RMS if problem.model.weak_prior else 0)
    solar_weights = problem.weights[problem.is_solar]
    rise = diagnosis.t95**2 * diagnosis.variance_scale
    rise += smooth_error**2 * float(solar_weights @ solar_weights)
    linear = np.nan_to_num(diagnosis.unit_error * math.sqrt(rise), nan=np.inf)
    reaches = np.column_stack([linear, linear])
    is_exact = rise < 1e-18 * float(solar_weights @ solar_weights)
    if problem.is_compiled and not is_exact and (problem.model.weak_prior or not is_local):
        reaches = _profiled(problem, best, rise, linear)

    silvers = {
        f"{part.name}.thickness_nm" for part in problem.model.parts if _has_assumed_carriers(part)
    }
    near = [each for each in minima if each.cost <= best.cost + rise]
    allowed = np.array([each.values for each in near + rivals])
    lowest, highest = problem.finite_bounds
    ranges = {}
    for at in np.flatnonzero(problem.is_thickness):
        name, value = problem.names[at], best.values[at]
        down = max(reaches[at, 0], value - allowed[:, at].min() + reaches[at].min())
        up = max(reaches[at, 1], allowed[:, at].max() - value + reaches[at].min())
        down = min(down, value - problem.lower[at], max(value - lowest[at], value))
        up = min(up, problem.upper[at] - value, max(highest[at] - value, value))
        assumed = _SILVER_SHARE * value if name in silvers else 0.0
        ranges[name] = (
            float(value - math.hypot(down, assumed)),
            float(value + math.hypot(up, assumed)),
        )
    return ranges


def is_determined(thickness_nm: float, range_nm: Range) -> bool:
    return range_nm[1] - range_nm[0] < _DETERMINED_SHARE * thickness_nm


def main_layers(model: Model) -> list[Part]:
    """Those that a coating is named for: its good conductors, or else all of them."""
    return [part for part in model.parts if is_good_conductor(part)] or list(model.parts)


def range_warnings(model: Model, ranges: dict[str, Range]) -> list[Notice]:
    """For the main layers that the data leave open."""
    warnings = []
    for part in main_layers(model):
        found = ranges.get(f"{part.name}.thickness_nm")
        if found is not None and not is_determined(part.total_thickness_nm, found):
            text = (
                f"The data allow {found[0]:.1f} to {found[1]:.1f} nm for the layer '{part.name}'."
            )
            warnings.append(Notice("fit-thickness-open", text))
    return warnings
