"""What logged rain does to the mirrors, as their readings show it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from labkit.analysis.soiling.model.history import History
from labkit.analysis.soiling.model.log import Mask

# Rain of up to each of these amounts in a step is tried as idle, the most first.
_IDLE_LIMITS_MM = (np.inf, 3.0, 1.0, 0.5)
_FEWEST_IDLE_STEPS = 3
# Idle rain removes less than this share of the dust, even at the end of its interval.
_MOST_IDLE_SHARE = 0.1
_LEAST_SCATTER = 0.05  # In points: noiseless readings still are rounded.


class Removal(NamedTuple):
    """The share of a mirror's dust that a step with rain removes, with its standard error."""

    share: float
    sigma: float
    steps: int


def wet_steps(history: History) -> Mask:
    """The steps with logged rain, and no logged wash."""
    log = history.log
    return np.asarray(~log.is_first & np.isnan(log.washed_ago) & (log.rain_mm > 0))


def removal_by(history: History, wet: Mask) -> Removal | None:
    """Least squares of drop = rate × days − share × dust, over the field's `wet` and dry steps."""
    log = history.log
    used = wet | (log.is_quiet & (history.cleaned < 0.5))
    days = history.dusty_days * history.exposure
    dust = wet * (history.loss_before + history.parameters.rate * days / 2)
    _, step = np.unique(2 * log.visit[used] + wet[used], return_inverse=True)
    count = np.bincount(step)
    drops, *columns = (
        np.bincount(step, each[used]) / count for each in (history.clean_drop, days, -dust)
    )
    design = np.column_stack(columns)
    if len(drops) < 3 or np.linalg.matrix_rank(design, tol=1e-6) < 2:
        return None
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ drops
    scatter = np.sqrt(np.sum((drops - design @ coefficients) ** 2) / (len(drops) - 2))
    sigma = max(scatter, _LEAST_SCATTER) * np.linalg.norm(inverse[1])
    return Removal(float(coefficients[1]), float(sigma), len(np.unique(log.visit[wet])))


def idle_rain_mm(history: History) -> float:
    """The most rain in a step that is shown to clean nothing. It is 0 if none is."""
    wet = wet_steps(history)
    for limit_mm in _IDLE_LIMITS_MM:
        light = wet & (history.log.rain_mm <= limit_mm)
        found = removal_by(history, light) if light.any() else None
        if found is None or found.steps < _FEWEST_IDLE_STEPS:
            continue
        if found.share < 2 * found.sigma and found.share + 2 * found.sigma < _MOST_IDLE_SHARE:
            return float(history.log.rain_mm[light].max())
    return 0.0
