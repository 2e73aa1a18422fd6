"""From a campaign's series, washes, rain and tilts to the columns that the model reads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from labkit.analysis.soiling.campaign import Campaign
from labkit.analysis.soiling.model.log import Indices, Log, Mask
from labkit.analysis.soiling.series import INSTANT, ONE_SECOND, Series, to_days
from labkit.spectrum import FloatArray

LEAST_RAIN_MM = 0.1
# A rain that somebody thought worth writing down was no drizzle.
_WRITTEN_RAIN_MM = 5.0
# A sensor that reads more often than this, for so long, is modelled by each day's median reading.
_MOST_READINGS_A_DAY = 4
_FEWEST_DAYS_TO_THIN = 7


def rain_log(campaign: Campaign) -> tuple[FloatArray, FloatArray]:
    """The days on which it rained, and how much in mm: NaN for rain that was only written down."""
    wet = campaign.weather[campaign.weather["rain_mm"] > 0]
    # One rain may be written beside each mirror.
    written = sorted({event.time for event in campaign.events if event.kind == "rain"})
    days = np.concatenate([to_days(wet["time"]), to_days(written)])
    amounts = np.concatenate([wet["rain_mm"].to_numpy(), np.full(len(written), np.nan)])
    order = np.argsort(days)
    return days[order], amounts[order]


def rains_between(
    rain_days: FloatArray, since: FloatArray, until: FloatArray, *, by_date: bool
) -> tuple[Indices, Indices]:
    """For each step, the first of its rains and the one after its last.

    With dates but no hours, a rain may have come before or after that day's reading, so the steps
    on both sides have it.
    """
    if by_date:
        start, end = np.floor(since) - ONE_SECOND, np.floor(until) + 1 - ONE_SECOND
    else:
        start, end = since + INSTANT, until + INSTANT
    return np.searchsorted(rain_days, start), np.searchsorted(rain_days, end)


def is_by_date(rain_days: FloatArray, reading_days: FloatArray) -> bool:
    """Whether the rains or the readings have no hours."""
    return not (rain_days % 1).any() or not (reading_days % 1).any()


def _rain_in_steps(campaign: Campaign, day: FloatArray) -> FloatArray:
    rain_days, rain_mm = rain_log(campaign)
    first, last = rains_between(rain_days, np.roll(day, 1), day, by_date=is_by_date(rain_days, day))
    totals = np.append(0, np.cumsum(np.nan_to_num(rain_mm, nan=_WRITTEN_RAIN_MM)))
    in_steps = totals[last] - totals[first]
    return np.where(in_steps >= LEAST_RAIN_MM - 1e-9, in_steps, 0.0)


def _cosines(series: Series, tilts: pd.DataFrame | None) -> FloatArray:
    """The mean, over each step, of the share of the sky's dust that the mirror's face can catch."""
    if tilts is None:
        tilt_deg = np.nan if series.mirror.tilt_deg is None else series.mirror.tilt_deg
        return np.full(len(series.day), np.maximum(np.cos(np.radians(tilt_deg)), 0))
    changes = to_days(tilts["time"])
    cosines = np.maximum(np.cos(np.radians(tilts["tilt_deg"].to_numpy())), 0)
    until_change = np.append(0, np.cumsum(cosines[:-1] * np.diff(changes)))
    held = np.maximum(np.searchsorted(changes, series.day, side="right") - 1, 0)
    until_reading = until_change[held] + cosines[held] * (series.day - changes[held])
    means = np.diff(until_reading) / np.diff(series.day)
    return np.asarray(np.clip(np.append(means[:1] if len(means) else cosines[held], means), 0, 1))


def _clean_guess(series: Series, nominal: float | None) -> FloatArray:
    # The 95th percentile, since the highest of many readings is mostly noise.
    best = max(series.reflectance[0], np.quantile(series.reflectance, 0.95))
    began_dirty = nominal is not None and nominal > best + 0.02
    return np.full(len(series.day), 100 * (nominal if nominal and began_dirty else best))


def _visits(day: FloatArray, steps_days: FloatArray) -> Indices:
    """A technician reads the mirrors one after another; readings close in time make one visit."""
    shortest = np.quantile(steps_days, 0.1, method="lower")
    times = np.unique(day)
    starts = [times[0]]
    for time in times[1:].tolist():
        if time - starts[-1] > 0.5 * shortest:
            starts.append(time)
    return np.searchsorted(starts, day, side="right") - 1


def _not_daily_medians(series: Series) -> Mask:
    """Which readings of a sensor's dense log the model passes over."""
    span_days = series.day[-1] - series.day[0]
    is_dense = len(series.day) > _MOST_READINGS_A_DAY * span_days
    passed_over = np.zeros(len(series.day), dtype=bool)
    if is_dense and span_days >= _FEWEST_DAYS_TO_THIN:
        date = np.floor(series.day)
        by_date_and_value = np.lexsort((series.reflectance, date))
        _, first, count = np.unique(date, return_index=True, return_counts=True)
        passed_over[:] = True
        passed_over[by_date_and_value[first + count // 2]] = False
    return passed_over


def whole_log(campaign: Campaign, all_series: list[Series], washed_ago: list[FloatArray]) -> Log:
    """Every reading of the series, of which one at least must have two."""
    read = [series for series in all_series if len(series.day)]
    moving = dict(list(campaign.tilts.groupby("mirror")))
    counts = [len(series.day) for series in all_series]
    day = np.concatenate([series.day for series in read])
    nominal = campaign.settings.clean_reflectance
    return Log(
        row=np.arange(len(day)),
        mirror=np.repeat(np.arange(len(all_series)), counts),
        visit=_visits(day, np.concatenate([np.diff(series.day) for series in read])),
        day=day,
        value=100 * np.concatenate([series.reflectance for series in read]),
        clean=np.concatenate([_clean_guess(series, nominal) for series in read]),
        cosine=np.concatenate([_cosines(each, moving.get(each.mirror.name)) for each in read]),
        washed_ago=np.concatenate(washed_ago),
        rain_mm=_rain_in_steps(campaign, day),
    )


def thinned(log: Log, all_series: list[Series]) -> Log:
    """The log with one reading a day of any dense sensor, whose noise lasts for hours."""
    passed_over = np.concatenate([_not_daily_medians(e) for e in all_series if len(e.day)])
    if not passed_over.any():
        return log
    fewer = log.without(passed_over)
    return replace(fewer, visit=np.unique(np.floor(fewer.day), return_inverse=True)[1])
