"""From a search on few points to the minima of the whole problem."""

from __future__ import annotations

import numpy as np

from labkit.analysis.fitting.problem import Minimum, Problem
from labkit.analysis.fitting.sampling import Thinning
from labkit.analysis.fitting.search import Search
from labkit.analysis.model import Model, with_fixed
from labkit.spectrum import Progress

_POINTS_A_FRINGE = 6
_FEWEST_POINTS = 56
_MOST_POINTS = 1500
_MOST_FINISHED = 16
_FINISHING_STEPS = 150
# How many of the lean model's minima go on to the whole model, and for how many rounds of hops.
_ENRICHED = 12
_ENRICHED_ROUNDS = 2
_ENRICHING_STEPS = 80
_FINE_GLASS = ("substrate.material.extra_per_mm.", "substrate.material.index_offset")


def _fringes(problem: Problem) -> float:
    """About how many fringes the band holds when every film is at its thickest."""
    wavelength_nm = problem.wavelength_nm[problem.is_solar]
    thickest = np.where(problem.is_thickness, problem.finite_bounds[1], problem.start)
    stack = problem.model_at(thickest).stack(np.geomspace(*problem.band_nm, 8))
    films_nm = np.where(stack.coherent, stack.thickness_nm, 0)
    round_trip_nm = 2 * films_nm @ stack.index.real.max(axis=1)
    return float(round_trip_nm * np.ptp(1 / wavelength_nm))


def thinning_for(problem: Problem, *, finer: float = 1.0) -> Thinning:
    """Enough points to follow the fringes. Where those are few, the infrared keeps its share."""
    wanted = _POINTS_A_FRINGE * _fringes(problem)
    if wanted <= _FEWEST_POINTS:
        return Thinning(round(finer * _FEWEST_POINTS), power=0.01)
    return Thinning(round(finer * np.clip(wanted, 2 * _FEWEST_POINTS, _MOST_POINTS)))


def _lean(model: Model) -> Model | None:
    """The model without the fine detail of its glass, which would only slow a search."""
    free = model.free_parameters()
    fine = [name for name in free if name.startswith(_FINE_GLASS)]
    return with_fixed(model, fine) if 0 < len(fine) < len(free) else None


def _searched(problem: Problem, seed: int, progress: Progress) -> tuple[Problem, list[Minimum]]:
    """A thinned problem, and its minima, best first."""
    lean_model = _lean(problem.model)
    quick = problem.thinned(thinning_for(problem), lean_model)
    search = Search(quick, seed)
    found = search.hop_from(search.scout(), progress=progress)
    if lean_model is None:
        return quick, found
    whole = problem.thinned(thinning_for(problem, finer=2))
    starts = np.tile(whole.start, (len(found[:_ENRICHED]), 1))
    shared = [whole.names.index(name) for name in quick.names]
    starts[:, shared] = [each.values for each in found[:_ENRICHED]]
    search = Search(whole, seed)
    found = search.apart(search.descend(starts, _ENRICHING_STEPS))
    return whole, search.hop_from(found, rounds=_ENRICHED_ROUNDS)


def _ridge_between(problem: Problem, one: Minimum, other: Minimum) -> float:
    """The highest cost at three places on the way, spaced unevenly so as not to follow fringes."""
    way = other.values - one.values
    return max(problem.cost(one.values + share * way) for share in (0.13, 0.5, 0.79))


def _worth_finishing(problem: Problem, found: list[Minimum]) -> list[Minimum]:
    """The best minimum, and those nearly as good that lie in valleys of their own."""
    negligible_cost = np.sum((1e-4 * problem.weights) ** 2)
    kept = found[:1]
    for each in found[1:]:
        is_close = each.cost < 1.5 * found[0].cost + negligible_cost
        if not is_close or len(kept) == _MOST_FINISHED:
            continue
        least_ridge = 1.05 * each.cost + negligible_cost
        if all(_ridge_between(problem, each, other) > least_ridge for other in kept):
            kept.append(each)
    return kept


def global_minima(problem: Problem, *, seed: int, progress: Progress) -> list[Minimum]:
    """The distinct minima that fit nearly as well as the best, best first."""
    quick, found = _searched(problem, seed, progress)
    starts = [each.values for each in _worth_finishing(quick, found)]
    finished = problem.descend(starts, _FINISHING_STEPS, tolerance=1e-7)
    return sorted(finished, key=lambda minimum: minimum.cost)
