"""Soiling rates from a series that cleanings split into dry intervals. A loss is negative."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from labkit.spectrum import FloatArray

_BLOCKS = 8


@dataclass(frozen=True)
class Rate:
    """Per day, with its standard error and its 95 % interval's half-width. NaN where unknown."""

    value: float = math.nan
    stderr: float = math.nan
    margin: float = math.nan

    @staticmethod
    def of(value: float, variance: float, freedom: int) -> Rate:
        """A rate with Student's interval, for so many degrees of `freedom`."""
        if freedom < 1:
            return Rate(float(value))
        stderr = math.sqrt(variance)
        return Rate(float(value), stderr, float(stdtrit(freedom, 0.975)) * stderr)

    def times(self, factor: float) -> Rate:
        """The same rate in another unit. `factor` is positive."""
        return Rate(self.value * factor, self.stderr * factor, self.margin * factor)

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the 95 % interval."""
        return self.value - self.margin, self.value + self.margin


def pooled_slope(day: FloatArray, values: FloatArray, interval: NDArray[np.intp]) -> Rate:
    """Least squares of `values` on `day`, with one slope and an intercept for each interval.

    `interval` gives the number of each point's interval, from 0.
    """
    counts = np.bincount(interval)
    freedom = len(day) - len(counts) - 1
    if freedom < 0:
        return Rate()
    day_offsets = day - (np.bincount(interval, day) / counts)[interval]
    value_offsets = values - (np.bincount(interval, values) / counts)[interval]
    spread = float(day_offsets @ day_offsets)
    slope = float(day_offsets @ value_offsets) / spread
    residual_variance = np.sum((value_offsets - slope * day_offsets) ** 2) / max(freedom, 1)
    return Rate.of(slope, residual_variance / spread, freedom)


def _drift(days: FloatArray, changes: FloatArray) -> Rate:
    """From independent `changes`, whose variance grows with the `days` that each took."""
    rate = changes.sum() / days.sum()
    freedom = len(days) - 1
    variance_per_day = np.sum((changes - rate * days) ** 2 / days) / max(freedom, 1)
    return Rate.of(rate, variance_per_day / days.sum(), freedom)


def long_run_rate(day: FloatArray, values: FloatArray, cuts: NDArray[np.bool_]) -> Rate:
    """The drift per day of `values` as a random walk, over the steps that `cuts` does not mark.

    Dust that has landed stays, so it is the changes that are independent. Reading noise makes this
    interval somewhat too wide. Dusty spells that outlast a reading would make it too narrow, so a
    long series is also taken in eight blocks, and the larger error stands.
    """
    days, changes = np.diff(day)[~cuts], np.diff(values)[~cuts]
    if not len(days):
        return Rate()
    rate = _drift(days, changes)
    if len(days) >= 2 * _BLOCKS:
        edges = np.linspace(0, len(days), _BLOCKS, endpoint=False).astype(int)
        in_blocks = _drift(np.add.reduceat(days, edges), np.add.reduceat(changes, edges))
        return in_blocks if in_blocks.stderr > rate.stderr else rate
    return rate
