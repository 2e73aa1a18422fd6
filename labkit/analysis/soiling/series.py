"""Each mirror's readings as one series in time, with repeats merged and typing slips set aside."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from labkit.analysis.soiling.campaign import Campaign, Mirror, listed
from labkit.notices import Notice
from labkit.spectrum import FloatArray

SECONDS_PER_DAY = 86400
# In days. Times are whole seconds, so the second one absorbs rounding and nothing else.
ONE_SECOND = 1 / SECONDS_PER_DAY
INSTANT = ONE_SECOND / 10
_EPOCH = datetime(2000, 1, 1)
# Reflectances and their differences, as fractions.
_PLAUSIBLE = (0.05, 1.05)
_SLIP = 0.15
_NEIGHBOURS_AGREE = 0.05
_REPEATS_DISAGREE = 0.03
_DIRTY_START = 0.02
_WASH_SHOWS_DIRT = 0.005
_JUMP = 0.015
# One visit to a mirror has no longer pause, and lasts no longer, than these.
_PAUSE_DAYS = 10 / 1440
_LONGEST_VISIT = timedelta(minutes=30)


def to_days(times: Any) -> FloatArray:
    """One time or several, as days from 2000-01-01."""
    elapsed = np.asarray(times, dtype="datetime64[us]") - np.datetime64(_EPOCH)
    return np.asarray(elapsed / np.timedelta64(1, "D"))


def to_time(day: float) -> datetime:
    """The time so many days from 2000-01-01, to the second."""
    return _EPOCH + timedelta(seconds=round(float(day) * SECONDS_PER_DAY))


def stamp(day: float) -> str:
    """A day from 2000-01-01, as a notice writes it."""
    return f"{to_time(day):%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class Series:
    """A mirror's `reflectance`, as a fraction, on each `day` from 2000-01-01.

    `spread` is the standard deviation of the `repeats` readings behind each point, or NaN.
    """

    mirror: Mirror
    day: FloatArray
    reflectance: FloatArray
    spread: FloatArray
    repeats: FloatArray

    @property
    def mean_variance(self) -> FloatArray:
        """The variance of each point, or 0 where its spread is unknown."""
        return np.asarray(np.nan_to_num(self.spread**2 / self.repeats))

    def without(self, unwanted: NDArray[np.bool_]) -> Series:
        """The series less the points that `unwanted` marks."""
        kept = ~unwanted
        return Series(
            self.mirror,
            self.day[kept],
            self.reflectance[kept],
            self.spread[kept],
            self.repeats[kept],
        )


def _slips(reflectance: FloatArray) -> NDArray[np.bool_]:
    """A lone reading far from two neighbours that agree with each other."""
    before, middle, after = reflectance[:-2], reflectance[1:-1], reflectance[2:]
    is_far = np.minimum(abs(middle - before), abs(middle - after)) > _SLIP
    found = np.zeros(len(reflectance), dtype=bool)
    found[1:-1] = is_far & (abs(after - before) < _NEIGHBOURS_AGREE)
    return found


def _visit_times(readings: pd.DataFrame, campaign: Campaign) -> pd.Series:
    """Readings of one mirror some minutes apart are repeats, and take the first one's time.

    A logged wash parts them, as does a lone jump. A run that lasts longer is a sensor's log, and
    stays as it is.
    """
    ordered = readings.sort_values(["mirror", "time"], kind="stable")
    day = to_days(ordered["time"])
    washes = np.sort(to_days([event.time for event in campaign.events if event.kind == "wash"]))
    after_pause = np.diff(day, prepend=-np.inf) > _PAUSE_DAYS
    after_wash = np.diff(np.searchsorted(washes, day, side="right"), prepend=0) != 0
    new_mirror = ordered["mirror"] != ordered["mirror"].shift()
    visits = ordered.groupby((after_pause | after_wash | new_mirror).cumsum())
    first = visits[["time", "reflectance"]].transform("first")
    last = visits[["time", "reflectance"]].transform("last")
    is_brief = last["time"] - first["time"] <= _LONGEST_VISIT
    has_two_times = visits["time"].transform("nunique") == 2
    jumps = has_two_times & (last["reflectance"] - first["reflectance"] > _JUMP)
    return first["time"].where(is_brief & ~jumps, ordered["time"])


def _plausible(readings: pd.DataFrame, notes: list[Notice]) -> pd.DataFrame:
    plausible = readings["reflectance"].between(*_PLAUSIBLE)
    if not plausible.all():
        left_out = readings[~plausible]
        where = listed(f"{row.mirror} on {row.time:%Y-%m-%d}" for row in left_out.itertuples())
        text = f"{len(left_out)} reading(s) outside 5-105 % are left out: {where}."
        notes.append(Notice("implausible-readings", text))
    return readings[plausible]


def _merged_repeats(
    readings: pd.DataFrame, campaign: Campaign, notes: list[Notice]
) -> pd.DataFrame:
    """A row for each mirror and visit, with its readings' mean, spread, count and stated sigma."""
    times = _visit_times(readings, campaign).reindex(readings.index)
    if (times != readings["time"]).any():
        text = "Readings of one mirror within ten minutes of each other are averaged as repeats."
        notes.append(Notice("readings-averaged", text))
    visits = readings.assign(time=times).groupby(["mirror", "time"])
    merged = visits.agg(
        mean=("reflectance", "mean"),
        spread=("reflectance", "std"),
        count=("reflectance", "size"),
        sigma=("sigma", "first"),
    )
    far_apart = merged["spread"] > _REPEATS_DISAGREE
    if far_apart.any():
        where = listed(f"{mirror} on {time:%Y-%m-%d}" for mirror, time in merged.index[far_apart])
        text = (
            "Readings at one time are averaged as repeats, "
            f"but spread by over 3 points for {where}."
        )
        notes.append(Notice("readings-disagree", text))
    return merged


def build_series(campaign: Campaign, notes: list[Notice]) -> list[Series]:
    """A series for each mirror of the campaign. What is merged or left out goes in `notes`."""
    merged = _merged_repeats(_plausible(campaign.readings, notes), campaign, notes)
    repeated = merged["count"] > 1
    day = to_days(merged.index.get_level_values("time"))
    reflectance = merged["mean"].to_numpy()
    spread = np.where(repeated, merged["spread"], merged["sigma"])
    repeats = np.where(repeated, merged["count"], campaign.settings.repeats or 1).astype(float)
    rows_of = merged.groupby(level="mirror").indices
    all_series = []
    slips = []
    drops = []
    for mirror in campaign.mirrors:
        rows = rows_of.get(mirror.name, slice(0))
        as_read = Series(mirror, day[rows], reflectance[rows], spread[rows], repeats[rows])
        slipped = _slips(as_read.reflectance)
        series = as_read.without(slipped)
        dropped = np.diff(series.reflectance) < -_SLIP
        all_series.append(series)
        slips += [f"{mirror.name} at {stamp(each)}" for each in as_read.day[slipped]]
        drops += [f"{mirror.name} at {stamp(each)}" for each in series.day[1:][dropped]]
    if slips:
        text = (
            "Readings over 15 points from both neighbours are taken as slips "
            f"and left out: {listed(slips)}."
        )
        notes.append(Notice("reading-slips", text))
    if drops:
        text = f"Drops of over 15 points are kept, but check them: {listed(drops)}."
        notes.append(Notice("sudden-drop", text))
    return all_series


def clean_reflectances(
    all_series: list[Series],
    nominal: float | None,
    washed: Mapping[int, float],
    notes: list[Notice],
) -> list[float | None]:
    """What each mirror's cleanliness is counted from: its first reading, unless it began dirty.

    `nominal` is a clean mirror's reflectance as a fraction, if it is known. `washed` is what washes
    brought the mirrors to, by their places, which shows even a slightly dirty start.
    """
    best = max((series.reflectance[0] for series in all_series if len(series.day)), default=0.0)
    references: list[float | None] = []
    dirty = []
    dim = []
    for place, series in enumerate(all_series):
        if not len(series.day):
            references.append(None)
            continue
        first = float(series.reflectance[0])
        # The 95th percentile, since the highest of many readings is mostly noise.
        clean = nominal or float(np.quantile(series.reflectance, 0.95, method="higher"))
        began_dirty = clean - first > _DIRTY_START
        if not began_dirty and washed.get(place, first) - first > _WASH_SHOWS_DIRT:
            clean, began_dirty = washed[place], True
        references.append(clean if began_dirty else first)
        if began_dirty:
            dirty.append(f"{series.mirror.name} ({100 * first:.1f} %)")
        elif nominal is None and place not in washed and best - first > _DIRTY_START:
            dim.append(f"{series.mirror.name} ({100 * first:.1f} %)")
    if nominal and best - nominal > _DIRTY_START:
        text = (
            f"The clean reflectance is given as {100 * nominal:g} %, but a mirror began at "
            f"{100 * best:.1f} %. Cleanliness is counted from the first readings."
        )
        notes.append(Notice("nominal-below-readings", text))
    if dirty:
        basis = "their best later readings"
        if nominal:
            basis = f"the nominal {100 * nominal:g} %"
        if nominal and washed:
            basis += ", or what a wash reached"
        text = (
            f"Dirty start: {listed(dirty)}. "
            f"Their cleanliness is counted from {basis}, not from the first reading."
        )
        notes.append(Notice("dirty-start", text))
    if dim:
        text = (
            f"Possible dirty start: {listed(dim)} began over 2 points below the best mirror. "
            "Their cleanliness is counted from that first reading; "
            "--clean-reflectance sets the true one."
        )
        notes.append(Notice("possible-dirty-start", text))
    return references
