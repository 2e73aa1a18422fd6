"""A seeded global search. Every fringe order is a local minimum, so one start is not enough.

Many starts are screened, the best of them take a few Levenberg-Marquardt steps, and the best of
those go on to the bottom. Then the leaders hop to neighbouring minima until that stops paying.
The effort is set by counts, never by the clock, so a seed always gives the same answer.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.spectrum import FloatArray, Progress, no_progress


class Effort(NamedTuple):
    screened: int  # Starts whose cost is looked at.
    scouts: int  # Of those, the ones that take a few steps.
    scout_steps: int
    finalists: int  # Of those, the ones that go on to the bottom.
    final_steps: int
    hops_a_round: int
    leaders: int  # The minima that hops start from, and the hops that go on to the bottom.


_STEPWISE = Effort(1200, 48, 8, 8, 60, 16, 3)
_COMPILED = Effort(2400, 192, 10, 16, 80, 48, 6)
_RICH = Effort(2400, 320, 14, 24, 100, 64, 8)
_MAX_ROUNDS = 8
_IDLE_ROUNDS = 2  # The search ends after this many in a row that gain under 2 %.
_MOST_KEPT = 64
# Minima closer than this share of the bounds, in every parameter, are one.
_SAME_MINIMUM_SHARE = 0.004
# Long waves have the lowest fringe orders, so half the scouts start on those and take in the rest
# by stages. Each is a share of the band in wavenumber.
_STAGES = (0.3, 0.6)


def _effort_for(problem: Problem) -> Effort:
    if not problem.is_compiled:
        return _STEPWISE
    return _RICH if problem.model.weak_prior else _COMPILED


class Search:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = problem
        self.effort = _effort_for(problem)
        self.random = np.random.default_rng(seed)
        self.low, self.high = problem.finite_bounds
        wavenumber = 1 / problem.wavelength_nm
        lowest, span = wavenumber[problem.is_solar].min(), np.ptp(wavenumber[problem.is_solar])
        self.stages = [wavenumber <= lowest + share * span * (1 + 1e-9) for share in _STAGES]
        # A glass's tint has one minimum, so it is only ever descended to.
        self.is_searched = ~(problem.is_substrate & problem.model.weak_prior)

    def descend(self, starts: Any, steps: int, mask: Any = 1.0) -> list[Minimum]:
        within = np.clip(starts, self.low, self.high)
        return self.problem.descend(within, steps, bounds=(self.low, self.high), mask=mask)

    def _descend_by_stages(self, starts: Any) -> list[Minimum]:
        steps = self.effort.scout_steps
        for mask in self.stages:
            starts = [each.values for each in self.descend(starts, steps // 2 + 1, mask)]
        return self.descend(starts, steps)

    def _starts(self) -> FloatArray:
        """A Latin hypercube over the bounds, and a cloud about the given values."""
        given, is_thickness = self.problem.start, self.problem.is_thickness
        size = len(given)
        count = min(self.effort.screened, 300 * size)
        strata = self.random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
        shares = (strata + self.random.random((count, size))) / count
        spread = self.low + shares * (self.high - self.low)
        near = given * self.random.uniform(0.75, 1.3, (count // 3, size))
        # Far from the right dispersion the fringes cannot line up,
        # so half the points vary thicknesses only.
        if is_thickness.any():
            spread[::2, ~is_thickness] = given[~is_thickness]
        return np.where(self.is_searched, np.concatenate([spread, near]), given)

    def _hop(self, values: FloatArray) -> FloatArray:
        """Some thicknesses move by about a fringe or a fifth, or some parameters start anew."""
        size = len(values)
        moved_share = 0.3 if self.random.random() < 0.5 else 1.0
        renewed_share = 0.0 if self.random.random() < 0.5 else 0.25
        scale_nm = np.minimum(self._fringe_nm, (self.high - self.low) / 2)
        if self.random.random() < 0.6:
            scale_nm = np.minimum(0.2 * np.abs(values), scale_nm)
        is_moved = self.problem.is_thickness & (self.random.random(size) < moved_share)
        moved = values + np.where(is_moved, scale_nm * self.random.standard_normal(size), 0)
        is_renewed = self.is_searched & (self.random.random(size) < renewed_share)
        anew = self.low + (self.high - self.low) * self.random.random(size)
        return np.where(is_renewed, anew, moved)

    @property
    def _fringe_nm(self) -> float:
        return float(self.problem.middle_nm / 4)

    def _finish(self, scouts: list[Minimum], count: int) -> list[Minimum]:
        """The best few go on to the bottom. The rest are kept: one may be in another valley."""
        ranked = self.apart(scouts)
        finalists = [each.values for each in ranked[:count]]
        return self.descend(finalists, self.effort.final_steps) + ranked[count:]

    def apart(self, found: list[Minimum]) -> list[Minimum]:
        """Best first, without those that sit on a better one."""
        ranked = sorted(found, key=lambda minimum: minimum.cost)
        places = np.array([each.values for each in ranked]) / (self.high - self.low)
        is_new = np.ones(len(ranked), dtype=bool)
        kept: list[Minimum] = []
        while is_new.any() and len(kept) < _MOST_KEPT:
            first = int(is_new.argmax())
            kept.append(ranked[first])
            is_new &= np.abs(places - places[first]).max(axis=1) >= _SAME_MINIMUM_SHARE
        return kept

    def _ranking(self, points: FloatArray, mask: Any) -> Any:
        return np.argsort([each.cost for each in self.descend(points, 0, mask)], kind="stable")

    def scout(self) -> list[Minimum]:
        """The minima that starts from all over the bounds lead to, best first."""
        effort, given = self.effort, [self.problem.start]
        points = self._starts()
        ranks = _scout_ranks(effort.scouts // 2, len(points))
        by_whole_band = points[self._ranking(points, 1.0)[ranks]]
        by_long_waves = points[self._ranking(points, self.stages[0])[ranks]]
        scouts = self.descend(given, effort.final_steps)
        scouts += self.descend(by_whole_band, effort.scout_steps)
        scouts += self._descend_by_stages([*given, *by_long_waves])
        return self.apart(self._finish(scouts, effort.finalists))

    def hop_from(
        self, found: list[Minimum], *, rounds: int = _MAX_ROUNDS, progress: Progress = no_progress
    ) -> list[Minimum]:
        """Every other hop starts from the best minimum, and the rest from the leaders."""
        effort = self.effort
        idle_rounds = 0
        for done in range(rounds):
            progress("Searching", done + 1, rounds + 1)
            starts = []
            for turn in range(effort.hops_a_round):
                rank = turn // 2 % min(len(found), effort.leaders) if turn % 2 else 0
                starts.append(self._hop(found[rank].values))
            hopped = self._finish(self.descend(starts, effort.scout_steps), effort.leaders)
            has_gained = min(each.cost for each in hopped) < 0.98 * found[0].cost - 1e-16
            idle_rounds = 0 if has_gained else idle_rounds + 1
            found = self.apart(found + hopped)
            if idle_rounds == _IDLE_ROUNDS:
                break
        progress("Searching", rounds + 1, rounds + 1)
        return found


def _scout_ranks(count: int, screened: int) -> list[int]:
    """Which of the screened points, by rank, become scouts.

    The best points crowd into one valley, so only every other scout is taken from the top. The
    rest are spread evenly through the best quarter.
    """
    ranks = []
    for turn in range(count):
        from_the_top = turn // 2
        from_the_best_quarter = turn * screened // (4 * count)
        ranks.append(from_the_best_quarter if turn % 2 else from_the_top)
    return ranks
