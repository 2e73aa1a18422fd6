"""A seeded global search. Every fringe order is a local minimum, so one start is not enough.

Many starts are screened, the best of them take a few Levenberg-Marquardt steps, and the best of
those go on to the bottom. Then the leaders hop to neighbouring minima until that stops paying.
The effort is set by counts, never by the clock, so a seed always gives the same answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from labkit.analysis.fitting.problem import Problem
from labkit.spectrum import FloatArray, Progress

_SCREENED = 1200  # Starts whose cost is looked at.
_SCOUTS = 48  # Of those, the ones that take a few steps.
_SCOUT_STEPS = 8
_FINALISTS = 8  # Of those, the ones that go on to the bottom.
_FINAL_STEPS = 60
_HOPS_A_ROUND = 16
_LEADERS = 3  # The minima that hops start from, and the hops that go on to the bottom.
_MAX_ROUNDS = 8
_IDLE_ROUNDS = 2  # The search ends after this many in a row that gain under 2 %.
# Minima closer than this share of the bounds, in every parameter, are one.
_SAME_MINIMUM_SHARE = 0.004
# Long waves have the lowest fringe orders, so half the scouts start on those and take in the rest
# by stages. Each is a share of the band in wavenumber.
_STAGES = (0.3, 0.6, 1.0)


@dataclass(frozen=True)
class Minimum:
    """The parameters' values, and the sum of squared residuals there."""

    values: FloatArray
    cost: float


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.random = np.random.default_rng(seed)
        # Where a bound is missing, the search reaches as far again as the starting value.
        reach = np.maximum(np.abs(problem.start), 1e-3)
        self.low = np.where(np.isfinite(problem.lower), problem.lower, problem.start - reach)
        self.high = np.where(np.isfinite(problem.upper), problem.upper, problem.start + reach)
        self.is_thickness = np.array([name.endswith("thickness_nm") for name in problem.names])
        wavenumber = 1 / problem.wavelength_nm
        self.stages = [
            wavenumber <= wavenumber.min() + share * np.ptp(wavenumber) * (1 + 1e-9)
            for share in _STAGES
        ]

    def within(self, values: Any) -> FloatArray:
        return np.asarray(np.minimum(np.maximum(values, self.low), self.high))

    def descend(self, start: FloatArray, steps: int, rows: Any = 1.0) -> Minimum:
        """In angles whose sines span the bounds, as lmfit does. `rows` masks the points."""
        middle = (self.high + self.low) / 2
        half = (self.high - self.low) / 2

        def values_at(angles: FloatArray) -> FloatArray:
            return self.within(middle + half * np.sin(angles))

        def residuals(angles: FloatArray) -> Any:
            return self.problem.residuals(values_at(angles)) * rows

        def jacobian(angles: FloatArray) -> Any:
            value_by_angle = half * np.cos(angles)
            return self.problem.jacobian(values_at(angles)) * rows * value_by_angle[:, None]

        with np.errstate(all="ignore"):
            angles = leastsq(
                residuals,
                np.arcsin(np.clip((start - middle) / half, -0.995, 0.995)),
                Dfun=jacobian,
                col_deriv=True,
                full_output=True,
                maxfev=steps,
                ftol=1e-5,
                xtol=1e-7,
                diag=np.ones(len(start)),
                factor=0.2,
            )[0]
        return Minimum(values_at(angles), self.problem.cost(values_at(angles)))

    def descend_by_stages(self, start: FloatArray) -> Minimum:
        for rows in self.stages[:-1]:
            start = self.descend(start, _SCOUT_STEPS // 2 + 1, rows).values
        return self.descend(start, _SCOUT_STEPS)

    def starts(self) -> FloatArray:
        """A Latin hypercube over the bounds, and a cloud about the given values."""
        size = len(self.low)
        count = min(_SCREENED, 300 * size)
        strata = self.random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        shares = (strata + self.random.random((count, size))) / count
        spread = self.low + shares * (self.high - self.low)
        near = self.problem.start * self.random.uniform(0.75, 1.3, (count // 3, size))
        # Far from the right dispersion the fringes cannot line up,
        # so half the points vary thicknesses only.
        if self.is_thickness.any():
            spread[::2, ~self.is_thickness] = self.problem.start[~self.is_thickness]
        return self.within(np.concatenate([spread, near]))

    def hop(self, values: FloatArray) -> FloatArray:
        """Some thicknesses move by about a fringe or a fifth, or some parameters start anew."""
        chosen = self.random.random(len(values)) < self.random.choice([0.3, 1.0])
        fringe_nm = np.median(self.problem.wavelength_nm) / 4
        if self.random.random() < 0.6:
            scale_nm = np.minimum(0.2 * np.abs(values), fringe_nm)
        else:
            scale_nm = fringe_nm
        shift_nm = self.random.normal(0, scale_nm, len(values))
        moved = values + np.where(chosen & self.is_thickness, shift_nm, 0)
        anew = self.random.random(len(values)) < self.random.choice([0.0, 0.25])
        return self.within(np.where(anew, self.random.uniform(self.low, self.high), moved))

    def finish(self, scouts: list[Minimum], count: int) -> list[Minimum]:
        """The best few go on to the bottom. The rest are kept: one may be in another valley."""
        ranked = self.apart(scouts)
        finalists = [self.descend(each.values, _FINAL_STEPS) for each in ranked[:count]]
        return finalists + ranked[count:]

    def apart(self, found: list[Minimum]) -> list[Minimum]:
        """Best first, without those that sit on a better one."""
        near = _SAME_MINIMUM_SHARE * (self.high - self.low)
        kept: list[Minimum] = []
        for each in sorted(found, key=lambda minimum: minimum.cost):
            if not any((np.abs(each.values - other.values) < near).all() for other in kept):
                kept.append(each)
        return kept

    def screen(self, points: FloatArray) -> FloatArray:
        """For each point, its cost over the whole band and over the long waves alone."""
        costs = []
        for point in points:
            squares = self.problem.residuals(point) ** 2
            costs.append((squares.sum(), squares @ self.stages[0]))
        return np.array(costs)

    def hop_from(self, found: list[Minimum]) -> list[Minimum]:
        """One round. Every other hop starts from the best minimum, the rest from the leaders."""
        scouts = []
        for turn in range(_HOPS_A_ROUND):
            rank = turn % min(len(found), _LEADERS) if turn % 2 else 0
            scouts.append(self.descend(self.hop(found[rank].values), _SCOUT_STEPS))
        return self.finish(scouts, _LEADERS)


def _scout_ranks(screened: int) -> list[int]:
    """Which of the screened points, by rank, become scouts.

    The best points crowd into one valley, so only every other scout is taken from the top. The
    rest are spread evenly through the best quarter.
    """
    count = _SCOUTS // 2
    ranks = []
    for turn in range(count):
        from_the_top = turn // 2
        from_the_best_quarter = turn * screened // (4 * count)
        ranks.append(from_the_best_quarter if turn % 2 else from_the_top)
    return ranks


def search(problem: Problem, *, seed: int, progress: Progress) -> list[Minimum]:
    """The distinct minima that were found, best first."""
    run = _Search(problem, seed)
    total = _SCOUTS + _MAX_ROUNDS * _HOPS_A_ROUND
    points = run.starts()
    ranking = np.argsort(run.screen(points), axis=0)
    scouts = [run.descend(problem.start, _FINAL_STEPS), run.descend_by_stages(problem.start)]
    for by_whole_band, by_long_waves in ranking[_scout_ranks(len(points))]:
        scouts.append(run.descend(points[by_whole_band], _SCOUT_STEPS))
        scouts.append(run.descend_by_stages(points[by_long_waves]))
        progress("Searching", min(len(scouts), _SCOUTS), total)
    found = run.apart(run.finish(scouts, _FINALISTS))

    idle_rounds = 0
    for done in range(1, _MAX_ROUNDS + 1):
        hopped = run.hop_from(found)
        has_gained = min(each.cost for each in hopped) < 0.98 * found[0].cost - 1e-16
        idle_rounds = 0 if has_gained else idle_rounds + 1
        found = run.apart(found + hopped)
        progress("Searching", _SCOUTS + done * _HOPS_A_ROUND, total)
        if idle_rounds == _IDLE_ROUNDS:
            break
    progress("Searching", total, total)
    return found
