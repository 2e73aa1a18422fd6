"""Soiling rates from a series that cleanings have split into dry intervals. A loss is negative."""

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
    """Per day, with its standard error and the half-width of its 95 % interval. NaN where unknown."""

    value: float = math.nan
    stderr: float = math.nan
    margin: float = math.nan

    @staticmethod
    def of(value: float, variance: float, freedom: int) -> Rate:
        if freedom < 1:
            return Rate(float(value))
        return Rate(
            float(value), math.sqrt(variance), float(stdtrit(freedom, 0.975)) * math.sqrt(variance)
        )

    def times(self, factor: float) -> Rate:
        return Rate(self.value * factor, self.stderr * factor, self.margin * factor)

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - self.margin, self.value + self.margin


def pooled_slope(day: FloatArray, values: FloatArray, interval: NDArray[np.intp]) -> Rate:
    """Least squares with one slope, and an intercept for each interval. `interval` counts from 0."""
    counts = np.bincount(interval)
    x, y = (each - (np.bincount(interval, each) / counts)[interval] for each in (day, values))
    freedom = len(day) - len(counts) - 1
    if freedom < 0:
        return Rate()
    spread = float(x @ x)
    slope = float(x @ y) / spread
    return Rate.of(slope, np.sum((y - slope * x) ** 2) / max(freedom, 1) / spread, freedom)


def _drift(days: FloatArray, changes: FloatArray) -> Rate:
    rate, freedom = changes.sum() / days.sum(), len(days) - 1
    return Rate.of(
        rate, np.sum((changes - rate * days) ** 2 / days) / max(freedom, 1) / days.sum(), freedom
    )


def long_run_rate(day: FloatArray, values: FloatArray, cuts: NDArray[np.bool_]) -> Rate:
    """The drift of a random walk: dust that has landed stays, so it is the changes that are independent.

    Reading noise makes this interval somewhat too wide. Dusty spells that outlast a reading would make it too
    narrow, so a long series is also taken in eight blocks, and the larger error stands.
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
