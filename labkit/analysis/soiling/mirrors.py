"""One mirror of a campaign: its dry intervals, its rates and when to wash it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from labkit.analysis.soiling.economics import Advice, Behaviour, Costs, advise
from labkit.analysis.soiling.events import Cuts
from labkit.analysis.soiling.rates import Rate, long_run_rate, pooled_slope
from labkit.analysis.soiling.series import Series, to_time
from labkit.spectrum import FloatArray


@dataclass(frozen=True)
class Interval:
    """Two or more readings with no cleaning between them. `rows` are their places in the series."""

    rows: slice
    slope: Rate


def _in_points(rate: Rate) -> str:
    if math.isnan(rate.margin):
        return f"{100 * rate.value:.3f}"
    return f"{100 * rate.value:.3f} ± {100 * rate.margin:.3f}"


@dataclass(frozen=True)
class MirrorResult:
    """The soiling of one mirror in one campaign. A negative rate is a loss.

    Whether its figures can be used is said by the `verdict` of its `CampaignStudy`.

    Attributes
    ----------
    name : str
        As the log spells it.
    tilt_deg : float or None
        From the horizontal, in degrees.
    series : Series
        Its `reflectance` (a fraction) on each `day` (counted from 2000-01-01), with repeats
        averaged, and slips and passing dips left out.
    cuts : ndarray of bool
        For each step between two readings, whether it held a cleaning or rain.
    clean_reflectance : float or None
        The fraction that cleanliness is counted from. None if there are no readings.
    cleanliness : ndarray
        Each reading over `clean_reflectance` [1]_.
    intervals : tuple of Interval
        The dry intervals, each with its own slope.
    slope : Rate
        The least-squares slope through all dry intervals, in reflectance (a fraction) per day.
        It describes this campaign. Its `value`, `stderr` and 95 % `margin` are NaN where unknown.
    long_run : Rate
        The mean change between readings, in the same unit. Its wider interval allows for dust
        that arrives at random.
    advice : Advice
        The days to the threshold and the cheapest interval between washes, for this mirror alone.

    References
    ----------
    .. [1] SolarPACES Reflectance Guideline, version 3.1 (2020), section 2.1.
    """

    series: Series
    cuts: Cuts
    clean_reflectance: float | None
    intervals: tuple[Interval, ...]
    slope: Rate
    long_run: Rate
    advice: Advice

    def __repr__(self) -> str:
        opening = f"MirrorResult {self.name!r}: {len(self.series.day)} reading(s)"
        if math.isnan(self.slope.value):
            return f"<{opening}, no rate>"
        rates = f"slope {_in_points(self.slope)}, long run {_in_points(self.long_run)} points/day"
        return f"<{opening}, {rates}>"

    @property
    def name(self) -> str:
        return self.series.mirror.name

    @property
    def tilt_deg(self) -> float | None:
        return self.series.mirror.tilt_deg

    @property
    def cleanliness(self) -> FloatArray:
        return self.series.reflectance / (self.clean_reflectance or 1)

    def _interval_dict(self, interval: Interval) -> dict[str, Any]:
        day = self.series.day[interval.rows]
        return {
            "start": to_time(day[0]),
            "end": to_time(day[-1]),
            "readings": len(day),
            "slope_pp_per_day": 100 * interval.slope.value,
            "slope_se": 100 * interval.slope.stderr,
        }

    def to_dict(self) -> dict[str, Any]:
        """An entry of `mirrors` in the JSON. `pp` is percentage points, `ci` a 95 % interval."""
        readings = len(self.series.day)
        per_clean = 1 / (self.clean_reflectance or 1)
        return {
            "name": self.name,
            "tilt_deg": self.tilt_deg,
            "facing": self.series.mirror.facing,
            "group": self.series.mirror.group,
            "readings": readings,
            "clean_reflectance": self.clean_reflectance,
            "cleanliness": float(self.cleanliness[-1]) if readings else None,
            "slope_pp_per_day": 100 * self.slope.value,
            "slope_se": 100 * self.slope.stderr,
            "slope_ci": self.slope.times(100).interval,
            "cleanliness_per_day": self.slope.value * per_clean,
            "cleanliness_per_day_ci": self.slope.times(per_clean).interval,
            "long_run_pp_per_day": 100 * self.long_run.value,
            "long_run_ci": self.long_run.times(100).interval,
            "long_run_cleanliness_per_day": self.long_run.value * per_clean,
            "long_run_cleanliness_ci": self.long_run.times(per_clean).interval,
            **vars(self.advice),
            "intervals": [self._interval_dict(interval) for interval in self.intervals],
        }


def study_mirror(series: Series, cuts: Cuts, clean: float | None) -> MirrorResult:
    """The rates of a series that was cleaned at `cuts`. `clean` is its clean reflectance."""
    if clean is None:
        return MirrorResult(series, cuts, None, (), Rate(), Rate(), Advice())
    day, values = series.day, series.reflectance
    edges = [0, *(np.flatnonzero(cuts) + 1).tolist(), len(day)]
    intervals = []
    for start, end in pairwise(edges):
        if end - start > 1:
            rows = slice(start, end)
            one_interval = np.zeros(end - start, dtype=int)
            intervals.append(Interval(rows, pooled_slope(day[rows], values[rows], one_interval)))
    slope = pooled_slope(day, values, np.append(0, np.cumsum(cuts)))
    long_run = long_run_rate(day, values, cuts)
    return MirrorResult(series, cuts, clean, tuple(intervals), slope, long_run, Advice())


def with_advice(mirror: MirrorResult, costs: Costs, behaviour: Behaviour) -> MirrorResult:
    """The mirror with the advice that follows from its own long-run rate."""
    if mirror.clean_reflectance is None or math.isnan(mirror.long_run.value):
        return mirror
    rate = mirror.long_run.times(1 / mirror.clean_reflectance)
    if behaviour.saturation:
        # The mean rate is the clean one, less what the mean loss takes off it.
        loss = behaviour.washed_cleanliness - mirror.cleanliness
        days = np.diff(mirror.series.day) * ~mirror.cuts
        mean_loss = float(days @ (loss[1:] + loss[:-1]) / 2 / days.sum())
        rate = replace(rate, value=rate.value - behaviour.saturation * max(mean_loss, 0))
    return replace(mirror, advice=advise(rate, float(mirror.cleanliness[-1]), costs, behaviour))


def typical_mirror(mirrors: Iterable[MirrorResult]) -> MirrorResult | None:
    """The mirror with the median slope. Of two, the faster to soil."""
    rated = [mirror for mirror in mirrors if math.isfinite(mirror.slope.value)]
    rated.sort(key=lambda mirror: mirror.slope.value)
    return rated[(len(rated) - 1) // 2] if rated else None
