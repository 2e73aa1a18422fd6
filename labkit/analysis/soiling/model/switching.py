"""A switching Kalman filter, which follows each mirror through its readings.

The state is a mirror's reflectance R, its clean level C and its own rate of soiling r. Between two
readings one of four things happens to it: it gathers dust, it is also hit by a storm, it is wholly
cleaned, or it is partly cleaned. The reading is then R plus noise, or else a passing dip.

The filter keeps one Gaussian for each of those five outcomes, and merges the histories that end in
the same one (the GPB2 filter; Bar-Shalom, Li and Kirubarajan 2001, section 11.6). It is compiled,
so it is written in plain loops over numbers.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from labkit.spectrum import FloatArray

DRY, STORM, WHOLE, PARTIAL, DIP = range(5)
OUTCOMES = 5
# The columns of a Gaussian: the means, the covariances, and the days since the last cleaning.
_R, _C, _RATE, _RR, _RC, _RRATE, _CC, _CRATE, _RATE2, _AGE = range(10)
_COLUMNS = 10
# The columns of the readings.
DAYS, VALUE, CLEAN, EXPOSURE, WASHED_AGO, IS_WET = range(6)

# In points. A dip is dew, a dropping or a slip of the pen, so a few of them read high.
_DIP_MEAN, _DIP_SPREAD = 2.5, 3.0
_STORM_MEAN, _STORM_SPREAD = 2.5, 2.0
_CLEAN_LEVEL_SPREAD = 0.7
_LOGGED_WASH_SPREAD = 0.5
# A partial cleaning removes this share of the dust. Mirrors' rates differ by this share.
_PARTIAL_MEAN, _PARTIAL_SPREAD = 0.5, 0.22
_RATE_SPREAD = 0.3
# What a step with logged rain does, before the readings are seen.
_RAIN_CLEANS_WHOLLY, _RAIN_CLEANS_PARTLY = 0.25, 0.45
# Even on a rota, some washes come out of turn, and some are missed.
_OUT_OF_TURN = 0.1
_MOST_HAZARD = 3.0
_NEGLIGIBLE = 1e-12


class Parameters(NamedTuple):
    """What the mirrors of one log have in common, in points and days."""

    rate: float  # Of a clean mirror, each day.
    walk: float  # The standard deviation of one day's dust.
    noise: float  # That of a reading, with any offset of its visit.
    saturation: float  # The rate falls by this much for each point of loss.
    wash_days: float  # The typical time between whole cleanings that are not logged.
    regularity: float  # Their Weibull shape: 1 is at random, and more is a rota.
    wash_spread: float  # The standard deviation of the level that they reach.
    partial_per_day: float
    storms_per_day: float
    dip_share: float


def _run(
    readings: FloatArray,
    is_first: np.ndarray,
    p: Parameters,
    chances: FloatArray,
    origins: FloatArray,
    levels: FloatArray,
) -> float:
    """The log-likelihood. Fills in each row's outcomes, where they came from, and its R and C."""
    old = np.zeros((OUTCOMES, _COLUMNS))
    new = np.zeros((OUTCOMES, _COLUMNS))
    prior = np.zeros(4)
    total = 0.0
    for row in range(len(readings)):
        days, value, exposure = readings[row, DAYS], readings[row, VALUE], readings[row, EXPOSURE]
        if is_first[row]:
            old[:] = 0.0
            old[DRY, _R], old[DRY, _RR] = value, p.noise**2
            old[DRY, _C], old[DRY, _CC] = readings[row, CLEAN], _CLEAN_LEVEL_SPREAD**2
            if value > readings[row, CLEAN] - 2 * p.noise:  # It begins clean, so C is R.
                old[DRY, _C], old[DRY, _RC] = value, p.noise**2
                old[DRY, _CC] = p.noise**2 + p.wash_spread**2
            old[DRY, _RATE], old[DRY, _RATE2] = p.rate, (_RATE_SPREAD * p.rate) ** 2
            old[DRY, _AGE] = 0.4 * p.wash_days
            chances[row] = 0.0
            chances[row, DRY] = 1.0
            levels[row, 0], levels[row, 1] = value, readings[row, CLEAN]
            continue

        is_logged = readings[row, WASHED_AGO] >= 0
        kept = math.exp(-p.saturation * days)
        growth_days = (1 - kept) / p.saturation
        walk_variance = (p.walk * exposure) ** 2
        storm = 1 - math.exp(-p.storms_per_day * days)
        new[:] = 0.0
        origins[row] = 0.0
        for before in range(OUTCOMES):
            chance = chances[row - 1, before]
            if chance < _NEGLIGIBLE:
                continue
            s = old[before]
            age = s[_AGE]
            on_rota = ((age + days) / p.wash_days) ** p.regularity
            on_rota -= (age / p.wash_days) ** p.regularity
            hazard = (1 - _OUT_OF_TURN) * on_rota + _OUT_OF_TURN * days / p.wash_days
            whole = 1 - math.exp(-_MOST_HAZARD * math.tanh(hazard / _MOST_HAZARD))
            partial = (1 - whole) * (1 - math.exp(-p.partial_per_day * days))
            if is_logged:
                whole, partial = 0.9, 0.1
            elif readings[row, IS_WET]:
                whole, partial = _RAIN_CLEANS_WHOLLY, _RAIN_CLEANS_PARTLY
            prior[WHOLE], prior[PARTIAL] = whole, partial
            prior[STORM] = (1 - whole - partial) * storm
            prior[DRY] = 1 - whole - partial - prior[STORM]

            for event in range(4):
                if prior[event] < _NEGLIGIBLE:
                    continue
                # R becomes a·R + (1 − a)·C + g·r − fall, with further variances of R and of C.
                a, g, fall = kept, -exposure * growth_days, 0.0
                more_r, more_c, new_age = walk_variance * growth_days, 0.0, age + days
                if event == STORM:
                    fall = _STORM_MEAN * exposure
                    more_r += (_STORM_SPREAD * exposure) ** 2
                elif event == WHOLE:
                    new_age = readings[row, WASHED_AGO] if is_logged else days / 2
                    a, g = 0.0, -exposure * new_age
                    more_r, more_c = walk_variance * new_age, p.wash_spread**2
                    if is_logged:
                        more_c += _LOGGED_WASH_SPREAD**2
                    else:  # It came at any time within the step.
                        more_r += (s[_RATE] * exposure * days) ** 2 / 12
                elif event == PARTIAL:
                    dust = max(s[_C] - s[_R], 0.0) + s[_RATE] * exposure * days / 2
                    a, g = kept * (1 - _PARTIAL_MEAN), g * (1 - _PARTIAL_MEAN / 2)
                    more_r += (_PARTIAL_SPREAD * dust) ** 2
                b = 1 - a
                r = a * s[_R] + b * s[_C] + g * s[_RATE] - fall
                cc = s[_CC] + more_c
                rc = a * s[_RC] + b * cc + g * s[_CRATE]
                r_rate = a * s[_RRATE] + b * s[_CRATE] + g * s[_RATE2]
                with_old_r = a * s[_RR] + b * s[_RC] + g * s[_RRATE]
                rr = a * with_old_r + b * rc + g * r_rate + more_r

                for is_dip in range(2):
                    outcome, share = event, 1 - p.dip_share
                    surprise, variance = value - r, rr + p.noise**2
                    if is_dip:
                        outcome, share = DIP, p.dip_share
                        surprise, variance = surprise + _DIP_MEAN, variance + _DIP_SPREAD**2
                    # Far out, the density falls only slowly, so that no reading is impossible.
                    squared = surprise**2 / variance
                    if squared > 50:
                        squared = 50 + 4 * math.log(squared / 50)
                    weight = math.exp(-squared / 2) / math.sqrt(2 * math.pi * variance)
                    weight *= chance * prior[event] * share
                    origins[row, outcome, before] += weight

                    # The Kalman update, summed as moments about the reading.
                    pull = surprise / variance
                    m_r = r + rr * pull - value
                    m_c = s[_C] + rc * pull - value
                    m_rate = s[_RATE] + r_rate * pull
                    t = new[outcome]
                    t[_R] += weight * m_r
                    t[_C] += weight * m_c
                    t[_RATE] += weight * m_rate
                    t[_RR] += weight * (rr - rr * rr / variance + m_r * m_r)
                    t[_RC] += weight * (rc - rr * rc / variance + m_r * m_c)
                    t[_RRATE] += weight * (r_rate - rr * r_rate / variance + m_r * m_rate)
                    t[_CC] += weight * (cc - rc * rc / variance + m_c * m_c)
                    t[_CRATE] += weight * (s[_CRATE] - rc * r_rate / variance + m_c * m_rate)
                    t[_RATE2] += weight * (s[_RATE2] - r_rate**2 / variance + m_rate * m_rate)
                    t[_AGE] += weight * new_age

        likelihood = 0.0
        for outcome in range(OUTCOMES):
            weight = 0.0
            for before in range(OUTCOMES):
                weight += origins[row, outcome, before]
            chances[row, outcome] = weight
            likelihood += weight
            if weight == 0:
                continue
            s = old[outcome]
            for column in range(_COLUMNS):
                s[column] = new[outcome, column] / weight
            s[_RR] -= s[_R] * s[_R]
            s[_RC] -= s[_R] * s[_C]
            s[_RRATE] -= s[_R] * s[_RATE]
            s[_CC] -= s[_C] * s[_C]
            s[_CRATE] -= s[_C] * s[_RATE]
            s[_RATE2] -= s[_RATE] * s[_RATE]
            s[_R] += value
            s[_C] += value
        levels[row, 0], levels[row, 1] = 0.0, 0.0
        for outcome in range(OUTCOMES):
            chances[row, outcome] /= likelihood
            levels[row, 0] += chances[row, outcome] * old[outcome, _R]
            levels[row, 1] += chances[row, outcome] * old[outcome, _C]
        total += math.log(likelihood)
    return total


def _look_back(is_first: np.ndarray, chances: FloatArray, origins: FloatArray) -> None:
    """Revises each row's chances by the later readings: only they tell a dip from a storm."""
    for row in range(len(chances) - 1, 0, -1):
        if is_first[row]:
            continue
        for before in range(OUTCOMES):
            chances[row - 1, before] = 0.0
        for outcome in range(OUTCOMES):
            weight = 0.0
            for before in range(OUTCOMES):
                weight += origins[row, outcome, before]
            if weight > 0:
                for before in range(OUTCOMES):
                    share = origins[row, outcome, before] / weight
                    chances[row - 1, before] += chances[row, outcome] * share


@functools.cache
def _compiled() -> tuple[Any, Any]:
    """From numba's cache beside this file, or the user's. With neither, it compiles each run."""
    import numba

    try:
        compiler = numba.njit(cache=True, nogil=True, error_model="numpy")
        return compiler(_run), compiler(_look_back)
    except (RuntimeError, OSError):
        compiler = numba.njit(nogil=True, error_model="numpy")
        return compiler(_run), compiler(_look_back)


class Filter:
    """The filter for one table of `readings`, whose columns are named above."""

    def __init__(self, readings: FloatArray, is_first: np.ndarray) -> None:
        self._readings = np.ascontiguousarray(readings, dtype=float)
        self._is_first = is_first
        self._chances = np.zeros((len(readings), OUTCOMES))
        self._origins = np.zeros((len(readings), OUTCOMES, OUTCOMES))
        self._levels = np.zeros((len(readings), 2))

    def log_likelihood(self, parameters: Parameters) -> float:
        run, _ = _compiled()
        work = (self._chances, self._origins, self._levels)
        return float(run(self._readings, self._is_first, parameters, *work))

    def explain(self, parameters: Parameters) -> tuple[FloatArray, FloatArray]:
        """Each row's chance of each outcome, and its loss C − R as the readings so far show it."""
        self.log_likelihood(parameters)
        _, look_back = _compiled()
        look_back(self._is_first, self._chances, self._origins)
        return self._chances.copy(), self._levels[:, 1] - self._levels[:, 0]
