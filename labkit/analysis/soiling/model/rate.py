"""The rate of soiling from a log's dry steps, with an interval that allows for how dust falls.

The mirrors share their dust, and any offset of a visit, so they are not independent evidence. The
steps that end at one visit are therefore averaged into one step of the field. Those have a random
walk of dust in them, and the noise of the readings at both ends. The rate is their generalised
least-squares mean. Neither variance is known, so the interval is integrated over both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.special import ndtr, stdtrit

from labkit.analysis.soiling.model.history import History
from labkit.analysis.soiling.model.log import Indices, Log, Mask
from labkit.spectrum import FloatArray

_LEAST_WEIGHT = 0.02
_MOST_FIELD_STEPS = 800
# Priors, as a median and the standard deviation of the logarithm. In the open campaign database, a
# day's dust varies by about as much as its mean.
_WALK_PER_RATE = (0.8, 0.9)
_NOISE = (0.15, 1.0)
_ROUNDING = 0.03
_GRID = np.linspace(-4, 4, 33)
_BLOCKS = 8


@dataclass(frozen=True)
class Estimate:
    """A rate in points a day and the half-width of its 95 % interval, from so many dry steps.

    `is_beyond_noise` says that the mirrors did soil, however unevenly the dust came.
    """

    rate: float
    margin: float
    is_beyond_noise: bool
    steps: float
    dry_days: float


def _averaging(visit: Indices, weight: FloatArray, rows: Indices) -> sparse.csr_array:
    """The matrix that takes the weighted mean of the `rows` that end at each visit."""
    _, step = np.unique(visit[rows], return_inverse=True)
    step = step // -(-(step.max() + 1) // _MOST_FIELD_STEPS)
    shares = weight[rows] / np.bincount(step, weight[rows])[step]
    return sparse.csr_array((shares, (step, rows)), shape=(step.max() + 1, len(visit)))


def _walk_shape(mean: sparse.csr_array, log: Log) -> FloatArray:
    """The covariance of the field's steps from a walk of unit variance a day: their shared days."""
    entries = mean.tocoo()
    ends = np.concatenate([entries.col - 1, entries.col])
    visits, place = np.unique(log.visit[ends], return_inverse=True)
    visit_days = np.bincount(place, log.day[ends]) / np.bincount(place)
    since, until = np.split(place, 2)
    covered = np.zeros((mean.shape[0], len(visits)))
    np.add.at(covered, (entries.row, since), entries.data)
    np.add.at(covered, (entries.row, until), -entries.data)
    covered = np.cumsum(covered, axis=1)[:, :-1]
    shared_days = covered * np.diff(visit_days) @ covered.T
    # A step within one visit spans none of them, but has its own few hours.
    missed_days = np.maximum(0.5 * (mean @ log.days) - np.diag(shared_days), 0)
    return np.asarray(shared_days + np.diag(missed_days + 1e-6))


def _noise_shape(mean: sparse.csr_array, visit: Indices, own_share: float) -> FloatArray:
    """That from readings of unit variance. `own_share` of it is not common to their visit."""
    count = len(visit)
    of_readings = mean @ (sparse.eye_array(count, k=-1) - sparse.eye_array(count))
    of_visits = of_readings @ sparse.csr_array((np.ones(count), (np.arange(count), visit)))
    shape = own_share * of_readings @ of_readings.T + (1 - own_share) * of_visits @ of_visits.T
    return np.asarray(shape.toarray())


def _own_share(
    history: History, mean: sparse.csr_array, weight: FloatArray, residual: FloatArray
) -> float:
    """From how far the mirrors of one visit differ among themselves."""
    entries = mean.tocoo()
    within = residual[entries.col] - (mean @ residual)[entries.row]
    freedom = float((weight[entries.col] * (1 - entries.data)).sum())
    if freedom < 2:
        return 0.5
    own_variance = weight[entries.col] @ within**2 / freedom / 2
    return float(np.clip(own_variance / history.parameters.noise**2, 0.02, 0.9))


def _half_width(centres: FloatArray, sigmas: FloatArray, chances: FloatArray) -> float:
    """Of the central 95 % of a mixture of normal distributions about 0."""

    def excess(width: float) -> float:
        within = ndtr((width - centres) / sigmas) - ndtr((-width - centres) / sigmas)
        return float(chances @ within - 0.95)

    return float(brentq(excess, 0, np.abs(centres).max() + 3 * sigmas.max()))


def _spell_margin(residual: FloatArray, influence: FloatArray, covariance: FloatArray) -> float:
    """Dusty spells that outlast a step make blocks of a long log differ more than they should."""
    if len(residual) < 3 * _BLOCKS:
        return 0.0
    seen = expected = 0.0
    for rows in np.array_split(np.arange(len(residual)), _BLOCKS):
        seen += float(influence[rows] @ residual[rows]) ** 2 * _BLOCKS / (_BLOCKS - 1)
        expected += float(influence[rows] @ covariance[np.ix_(rows, rows)] @ influence[rows])
    return 2.36 * math.sqrt(max(seen - expected, 0))  # Student's t for eight blocks.


def _is_beyond_noise(drops: FloatArray, days: FloatArray, noise: FloatArray) -> bool:
    """Student's test at 99.5 %, against a log in which no dust falls and all else is noise."""
    freedom = len(drops) - 1
    if freedom < 1:
        return False
    weighted_days, weighted_drops = np.linalg.solve(noise, np.column_stack([days, drops])).T
    information = float(days @ weighted_days)
    rate = float(drops @ weighted_days) / information
    variance = max((drops @ weighted_drops - information * rate**2) / freedom, _ROUNDING**2)
    return bool(rate > stdtrit(freedom, 0.995) * math.sqrt(variance / information))


def _solved(
    drops: FloatArray, days: FloatArray, walk: FloatArray, noise: FloatArray, typical_rate: float
) -> tuple[float, float]:
    """The rate and its margin, for drops = rate × days with these two shapes of covariance."""
    # In these coordinates both covariances are diagonal, so each pair of variances is cheap.
    noise_diagonal, basis = eigh(noise, walk)
    y, x = basis.T @ drops, basis.T @ days
    walks = typical_rate * _WALK_PER_RATE[0] * np.exp(_WALK_PER_RATE[1] * _GRID)
    noises = np.hypot(_NOISE[0] * np.exp(_NOISE[1] * _GRID), _ROUNDING)
    walk_variance, noise_variance = (each.ravel() for each in np.meshgrid(walks**2, noises**2))
    variance = walk_variance[:, None] + noise_variance[:, None] * np.maximum(noise_diagonal, 0)
    precision = 1 / variance
    information = precision @ x**2
    rates = precision @ (x * y) / information
    misfit = precision @ y**2 - information * rates**2

    # The restricted likelihood of each pair, times its prior.
    posterior = -(np.log(variance).sum(axis=1) + np.log(information) + misfit) / 2
    posterior -= np.add.outer(_GRID**2, _GRID**2).ravel() / 2
    chances = np.exp(posterior - posterior.max())
    chances /= chances.sum()
    rate = float(chances @ rates)
    margin = _half_width(rates - rate, information**-0.5, chances)

    influence = basis @ (chances @ (precision / information[:, None]) * x)
    covariance = (chances @ walk_variance) * walk + (chances @ noise_variance) * noise
    return rate, math.hypot(margin, _spell_margin(drops - rate * days, influence, covariance))


def estimate_rate(
    history: History, usable: Mask, dry: FloatArray, dusty_days: FloatArray
) -> Estimate | None:
    """The drop per `dusty_days` over the `usable` steps. None if none of them is dry.

    Each step counts by its chance of being `dry`. To choose steps outright by how they look would
    favour those that fell by chance.
    """
    log = history.log
    weight = usable * dry
    rows = np.flatnonzero(weight > _LEAST_WEIGHT)
    if not len(rows):
        return None
    mean = _averaging(log.visit, weight, rows)
    drops, days, real_days = mean @ history.clean_drop, mean @ dusty_days, mean @ log.days
    if days.sum() <= 0:
        return None
    rough_rate = float(drops.sum() / days.sum())

    amount = np.maximum(days / real_days, 0.3)  # The dust's scatter grows with its amount.
    walk = _walk_shape(mean, log) * np.outer(amount, amount)
    own_share = _own_share(history, mean, weight, history.clean_drop - rough_rate * dusty_days)
    noise = _noise_shape(mean, log.visit, own_share)
    # A step of the field counts only as far as its mirrors were dry.
    dry_share_of_visit = np.bincount(log.visit, weight) / np.bincount(log.visit, usable).clip(1)
    dry_share = mean @ dry_share_of_visit[log.visit]
    doubt = 1 / dry_share - 1
    walk += np.diag(np.diag(walk) * doubt)
    noise += np.diag(np.diag(noise) * doubt)

    prior_rate = history.parameters.rate * float(np.mean(history.exposure[rows]))
    rate, margin = _solved(drops, days, walk, noise, max(abs(rough_rate), prior_rate))
    is_beyond_noise = rate > margin or _is_beyond_noise(drops, days, noise)
    return Estimate(
        rate, margin, is_beyond_noise, float(dry_share.sum()), float(dry_share @ real_days)
    )
