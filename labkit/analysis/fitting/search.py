"""A seeded global search. Every fringe order is a local minimum, so one start is not enough.

Many starts are screened, the best of them take a few Levenberg-Marquardt steps, and the best of those go on to
the bottom. Then the leaders hop to neighbouring minima until that stops paying. The effort is set by counts,
never by the clock, so a seed always gives the same answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from labkit.analysis.fitting.problem import Problem
from labkit.spectrum import FloatArray, Progress

_SCREENED, _SCOUTS, _SCOUT_STEPS, _FINALISTS, _FINAL_STEPS = 1200, 48, 8, 8, 60
_HOPS_A_ROUND, _MAX_ROUNDS, _IDLE_ROUNDS = 16, 8, 2
# Long waves have the lowest fringe orders, so half the scouts start on those and take in the rest by stages.
_STAGES = (0.3, 0.6, 1.0)


@dataclass(frozen=True)
class Minimum:
    values: FloatArray
    cost: float


class _Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.random = problem, np.random.default_rng(seed)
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
        middle, half = (self.high + self.low) / 2, (self.high - self.low) / 2

        def values_at(angles: FloatArray) -> FloatArray:
            return self.within(middle + half * np.sin(angles))

        with np.errstate(all="ignore"):
            angles = leastsq(
                lambda now: self.problem.residuals(values_at(now)) * rows,
                np.arcsin(np.clip((start - middle) / half, -0.995, 0.995)),
                Dfun=lambda now: (
                    self.problem.jacobian(values_at(now)) * rows * (half * np.cos(now))[:, None]
                ),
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
        count, size = min(_SCREENED, 300 * len(self.low)), len(self.low)
        strata = self.random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        spread = self.low + (strata + self.random.random((count, size))) / count * (
            self.high - self.low
        )
        near = self.problem.start * self.random.uniform(0.75, 1.3, (count // 3, size))
        # Far from the right dispersion the fringes cannot line up, so half the points vary thicknesses only.
        if self.is_thickness.any():
            spread[::2, ~self.is_thickness] = self.problem.start[~self.is_thickness]
        return self.within(np.concatenate([spread, near]))

    def hop(self, values: FloatArray) -> FloatArray:
        """Some thicknesses move by about a fringe or a fifth of themselves, or some parameters start anew."""
        chosen = self.random.random(len(values)) < self.random.choice([0.3, 1.0])
        fringe_nm = np.median(self.problem.wavelength_nm) / 4
        scale = (
            np.minimum(0.2 * np.abs(values), fringe_nm) if self.random.random() < 0.6 else fringe_nm
        )
        moved = values + chosen * self.is_thickness * self.random.normal(0, scale, len(values))
        anew = self.random.random(len(values)) < self.random.choice([0.0, 0.25])
        return self.within(np.where(anew, self.random.uniform(self.low, self.high), moved))

    def finish(self, scouts: list[Minimum], count: int) -> list[Minimum]:
        """The best few go on to the bottom. The rest are kept: one may be at the bottom of another valley."""
        ranked = self.apart(scouts)
        return [
            *(self.descend(each.values, _FINAL_STEPS) for each in ranked[:count]),
            *ranked[count:],
        ]

    def apart(self, found: list[Minimum]) -> list[Minimum]:
        """Best first, without those that sit on a better one."""
        kept: list[Minimum] = []
        for each in sorted(found, key=lambda minimum: minimum.cost):
            if not any(
                (np.abs(each.values - other.values) < 0.004 * (self.high - self.low)).all()
                for other in kept
            ):
                kept.append(each)
        return kept


def search(problem: Problem, *, seed: int, progress: Progress) -> list[Minimum]:
    """The distinct minima that were found, best first."""
    run = _Search(problem, seed)
    total = _SCOUTS + _MAX_ROUNDS * _HOPS_A_ROUND
    points = run.starts()
    squares = (problem.residuals(each) ** 2 for each in points)
    costs = np.array([(each.sum(), each @ run.stages[0]) for each in squares])
    # The best points crowd into one valley, so every other scout is drawn from further down the ranking.
    ranks = np.arange(_SCOUTS // 2)
    ranks = np.where(ranks % 2, ranks * len(points) // (4 * len(ranks)), ranks // 2)
    scouts = [run.descend(problem.start, _FINAL_STEPS), run.descend_by_stages(problem.start)]
    for whole, long_waves in np.argsort(costs, axis=0)[ranks]:
        scouts += [
            run.descend(points[whole], _SCOUT_STEPS),
            run.descend_by_stages(points[long_waves]),
        ]
        progress("Searching", min(len(scouts), _SCOUTS), total)
    found, idle = run.apart(run.finish(scouts, _FINALISTS)), 0
    for done in range(1, _MAX_ROUNDS + 1):
        leaders = [found[at % min(len(found), 3) if at % 2 else 0] for at in range(_HOPS_A_ROUND)]
        hopped = run.finish(
            [run.descend(run.hop(each.values), _SCOUT_STEPS) for each in leaders], 3
        )
        idle = 0 if min(each.cost for each in hopped) < 0.98 * found[0].cost - 1e-16 else idle + 1
        found = run.apart(found + hopped)
        progress("Searching", _SCOUTS + done * _HOPS_A_ROUND, total)
        if idle == _IDLE_ROUNDS:
            break
    progress("Searching", total, total)
    return found
